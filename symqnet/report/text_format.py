"""Results, simulations and derivations as plain text."""

from __future__ import annotations

import textwrap

from symqnet.derivation import Cell, Derivation, Equation, Item, Table, Text
from symqnet.model.simulation import Simulation
from symqnet.report.printers import plain
from symqnet.result import Result


def cell(content: Cell) -> str:
    if isinstance(content, Text):
        return "".join(map(cell, content.parts))
    return content if isinstance(content, str) else plain(content)


def result(answer: Result, digits: int = 15) -> str:
    value, formula = answer.value(digits), plain(answer.expr)
    line = f"{answer.query} = {formula}" + (f" ≈ {value}" if value not in (None, formula) else "")
    notes = [*answer.approximations, *map(cell, answer.assumptions)]
    return "\n".join([f"{line}  [{answer.status}]", *(f"  {note}" for note in notes)])


def simulation(run: Simulation) -> str:
    lines = [f"{e.query} ≈ {e.value:.6g}  (95% interval {e.low:.6g} to {e.high:.6g})" for e in run.estimates]
    return "\n".join([*lines, f"{run.runs:,} runs, seed {run.seed}", *run.notes])


def _item(item: Item) -> list[str]:
    if isinstance(item, Equation):
        left = "" if item.left is None else f"{plain(item.left)} {item.relation} "
        return [left + plain(item.right), *(f"  where {plain(a)} = {plain(b)}" for a, b in item.where)]
    if isinstance(item, Table):
        return ["  ".join(map(cell, row)) for row in (item.header, *item.rows)]
    return [cell(item)] if isinstance(item, Text) else []


def document(derivation: Derivation) -> str:
    lines = [derivation.title, *derivation.approximations, *map(cell, derivation.assumptions)]
    for number, step in enumerate(derivation.steps, start=1):
        lines += ["", f"{number}. {step.title}", textwrap.fill(cell(step.sentence), 100)]
        lines += [f"    {line}" for item in (*step.items, *step.assumptions) for line in _item(item)]
    return "\n".join(lines) + "\n"
