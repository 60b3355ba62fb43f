"""Formulas as plain text, as LaTeX and in SymPy's syntax."""

from __future__ import annotations

import keyword
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from symqnet.algebra.decimals import integer_text
from symqnet.notation import BigOperator, Bracket, Infix, Name, Sign, State, Word

_ESCAPES = {c: "\\" + c for c in "_%&#${}"} | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
_LATEX = {
    "≈": r"\approx", "≠": r"\ne", "≤": r"\le", "≥": r"\ge", "∼": r"\sim", "→": r"\to", "∈": r"\in",
    "≡": r"\equiv", "|": r"\mid", "⊕": r"\oplus", "⊗": r"\otimes", "·": r"\cdot", "∗": "*", "mod": r"\bmod",
    "′": r"\prime", "T": r"\mathsf{T}", "…": r"\dots", "∅": r"\emptyset", "ε": r"\varepsilon",
    "sum": r"\sum", "product": r"\prod", "max": r"\max", "min": r"\min", "lim": r"\lim",
}  # fmt: skip


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in text)


class _Text(StrPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        return integer_text(number.p) + (f"/{integer_text(number.q)}" if number.q != 1 else "")

    _print_Integer = _print_Rational

    def _list(self, parts: Any) -> str:
        return ", ".join(map(self._print, parts))

    def _print_Name(self, name: Name) -> str:
        scripts = "".join(f"{mark}{{{self._list(p)}}}" for mark, p in (("_", name.sub), ("^", name.sup)) if p)
        return self._print(name.base) + scripts + (f"({self._list(name.of)})" if name.of else "")

    def _print_Infix(self, infix: Infix) -> str:
        return f" {infix.operator} ".replace("   ", " ").join(map(self._print, infix.operands))

    def _print_Bracket(self, bracket: Bracket) -> str:
        return f"{bracket.operator.strip('()')}({self._list(bracket.operands)})"

    def _print_BigOperator(self, big: BigOperator) -> str:
        body, under, over = big.operands
        return f"{big.operator}[{self._list((*under, *over))}] {self._print(body)}"


class _Syntax(_Text):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        taken = keyword.iskeyword(symbol.name) or hasattr(sp, symbol.name)
        return f"Symbol({symbol.name!r})" if taken else symbol.name


class _Latex(LatexPrinter):
    def _list(self, parts: Any) -> str:
        return ", ".join(map(self._print, parts))

    def _print_Word(self, word: Word) -> str:
        return rf"\text{{{escape(word.text)}}}"

    def _print_Sign(self, sign: Sign) -> str:
        return _LATEX.get(sign.sign, sign.sign)

    def _print_State(self, state: State) -> str:
        return self._print(Word(str(state)))

    def _print_Name(self, name: Name) -> str:
        scripts = "".join(f"{mark}{{{self._list(p)}}}" for mark, p in (("_", name.sub), ("^", name.sup)) if p)
        return self._print(name.base) + scripts + (f"({self._list(name.of)})" if name.of else "")

    def _print_Infix(self, infix: Infix) -> str:
        return f" {_LATEX.get(infix.operator, infix.operator)} ".join(map(self._print, infix.operands))

    def _print_Bracket(self, bracket: Bracket) -> str:
        return rf"\operatorname{{{bracket.operator.strip('()')}}}\left({self._list(bracket.operands)}\right)"

    def _print_BigOperator(self, big: BigOperator) -> str:
        body, under, over = big.operands
        return f"{_LATEX[big.operator]}_{{{self._list(under)}}}^{{{self._list(over)}}} {self._print(body)}"


def plain(expr: sp.Basic) -> str:
    """A formula for a terminal."""
    return _Text().doprint(expr)


def sympy_syntax(expr: sp.Basic) -> str:
    """A formula that `sympy.sympify` reads back. A name that SymPy or Python reserves is spelled Symbol('N')."""
    return _Syntax().doprint(expr)


def latex(expr: sp.Basic) -> str:
    """A formula as one line of LaTeX."""
    return _Latex().doprint(expr)
