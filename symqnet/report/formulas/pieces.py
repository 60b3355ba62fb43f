"""The conditions of a piecewise function, so that each holds without those before it."""

from __future__ import annotations

from itertools import pairwise

import sympy as sp

from symqnet.notation import Infix

_UPPER_LIMITS = (sp.StrictLessThan, sp.LessThan)


def conditions(function: sp.Piecewise) -> list[sp.Basic]:
    """The conditions with the time on the left, where SymPy may have put a parameter: t < a and not a > t."""
    return [
        when.reversed if when.is_Relational and when.rhs.is_Symbol and when.rhs.name == "t" else when
        for _, when in function.args
    ]


def intervals(function: sp.Piecewise) -> list[sp.Basic] | None:
    """SymPy's "t < 1, else t < 3, else" as t < 1, 1 ≤ t < 3 and t ≥ 3; None unless the conditions are of that form."""
    *limits, last = conditions(function)
    if last is not sp.true or not all(isinstance(limit, _UPPER_LIMITS) for limit in limits):
        return None
    if not all(a.lhs == b.lhs and (b.rhs - a.rhs).is_positive for a, b in pairwise(limits)):
        return None
    inner = [Infix("≤" if a.rel_op == "<" else "<", a.rhs, b) for a, b in pairwise(limits)]
    return [limits[0], *inner, limits[-1].negated]
