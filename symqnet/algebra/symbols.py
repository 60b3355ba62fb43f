"""Symbols to sum or integrate over, under names that a formula does not use."""

from __future__ import annotations

import itertools

import sympy as sp


def fresh_symbol(letter: str, *beside: sp.Basic, **assumptions: bool) -> sp.Symbol:
    """The letter, with a subscript if one of `beside` uses it.

    >>> fresh_symbol("k", sp.Symbol("k") + 1)
    k_1
    """
    return sp.Symbol(_fresh_name([letter], beside), **assumptions)


def fresh_variable(*beside: sp.Basic) -> sp.Symbol:
    """A variable of integration whose name none of `beside` uses."""
    return sp.Symbol(_fresh_name(list("uvwxyz"), beside), positive=True)


def fresh_index(letter: str, *beside: sp.Basic) -> sp.Symbol:
    """A fresh symbol for a whole number from 0."""
    return fresh_symbol(letter, *beside, integer=True, nonnegative=True)


def _fresh_name(letters: list[str], beside: tuple[sp.Basic, ...]) -> str:
    """The first of the letters that is free or, failing that, the first of them with a subscript."""
    taken = {symbol.name for part in beside for symbol in part.atoms(sp.Symbol)}
    names = itertools.chain(letters, (f"{letters[0]}_{i}" for i in itertools.count(1)))
    return next(name for name in names if name not in taken)
