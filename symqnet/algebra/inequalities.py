"""Inequalities as an assumption states them."""

from __future__ import annotations

import sympy as sp


def compared(small: sp.Expr, large: sp.Expr, *, strict: bool = True) -> sp.Basic:
    """That `small` is below `large`, with what is subtracted on the right moved to the left.

    >>> p, q = sp.symbols("p q", positive=True)
    >>> compared(sp.S.Zero, 1 - p - q)
    p + q < 1
    """
    subtracted = sp.Add(*(-term for term in sp.Add.make_args(large) if term.could_extract_minus_sign()))
    return (sp.Lt if strict else sp.Le)(small + subtracted, large + subtracted, evaluate=False)
