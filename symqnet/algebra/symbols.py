"""Symbols to sum or integrate over, under names that a formula does not use."""

from __future__ import annotations

import itertools

import sympy as sp


def fresh_symbol(letter: str, *beside: sp.Basic, **assumptions: bool) -> sp.Symbol:
    """The letter, with a subscript if one of `beside` uses it.

    >>> fresh_symbol("k", sp.Symbol("k") + 1)
    k_1
    """
    taken = {symbol.name for part in beside for symbol in part.atoms(sp.Symbol)}
    names = itertools.chain([letter], (f"{letter}_{i}" for i in itertools.count(1)))
    return sp.Symbol(next(name for name in names if name not in taken), **assumptions)


def fresh_index(letter: str, *beside: sp.Basic) -> sp.Symbol:
    """A fresh symbol for a whole number from 0."""
    return fresh_symbol(letter, *beside, integer=True, nonnegative=True)
