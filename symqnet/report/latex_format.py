"""Derivations as LaTeX."""

from __future__ import annotations

from symqnet.derivation import Cell, Derivation, Equation, Item, Table, Text
from symqnet.report.printers import escape, latex


def cell(content: Cell) -> str:
    if isinstance(content, Text):
        return "".join(map(cell, content.parts))
    return escape(content) if isinstance(content, str) else f"${latex(content)}$"


def _item(item: Item) -> str:
    if isinstance(item, Equation):
        left = "" if item.left is None else f"{latex(item.left)} {item.relation} "
        return rf"\[ {left}{latex(item.right)} \]"
    if isinstance(item, Table):
        rows = " \\\\\n".join(" & ".join(map(cell, row)) for row in (item.header, *item.rows))
        return f"\\begin{{tabular}}{{{'l' * len(item.header)}}}\n{rows}\n\\end{{tabular}}"
    return cell(item) if isinstance(item, Text) else ""


def document(derivation: Derivation) -> str:
    lines = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\begin{document}"]
    for step in derivation.steps:
        lines += [rf"\section{{{escape(step.title)}}}", cell(step.sentence), "", *map(_item, step.items)]
    return "\n".join([*lines, r"\end{document}", ""])
