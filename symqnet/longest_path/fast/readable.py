"""Moments in several symbols, as sums of short fractions where one fraction would fill pages.

The project is unfinished exactly while some activity is active. By inclusion and exclusion over the sets A
of activities that can be active at once,

    E[T^k] = Σ_A (-1)^(|A| + 1) · k∫ t^(k-1) · P(all of A are active at t) dt.

Each term involves only A and what precedes it, and none has a difference of rates in a denominator. For the
mean, two activities side by side give 1/a + 1/b - 1/(a + b).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce

import sympy as sp

from symqnet.algebra.fields import Element
from symqnet.algebra.function_field import FunctionField, TooLargeError
from symqnet.longest_path.chain import build_chain
from symqnet.longest_path.fast.budget import rough_count
from symqnet.longest_path.fast.exact import ExactSolver, stages
from symqnet.longest_path.fast.parts import moments_of_sum, tally, unrolled
from symqnet.longest_path.fast.whole import whole_chain
from symqnet.longest_path.network import ActivityNetwork, members

_MOST_STATES = 200
_LONGEST = 20_000
# The work, in the units of `FunctionField.limited`, that is spent in the hope of one short fraction.
_HOPE = 1_000_000
_MOST_TERMS = 300


class ReadableMoments:
    """The shortest form that we know of each moment, for a solver over a field with symbols."""

    def __init__(self, solver: ExactSolver, field: FunctionField) -> None:
        self._solver = solver
        self._field = field
        self._known: dict[tuple[ActivityNetwork, int], sp.Expr] = {}

    def moment(self, network: ActivityNetwork, order: int) -> sp.Expr:
        parts = tally(stages(network))
        if order == 1 or [count for _, count in parts] == [1]:
            return sp.Add(*(count * self._of_part(part, order) for part, count in parts))
        if whole := self._one_fraction(lambda: self._solver.moments(network, order)[-1]):
            return whole
        if order == 2:
            return self.variance(network) + self.moment(network, 1) ** 2
        lists = [[sp.S.One, *(self._of_part(part, k) for k in range(1, order + 1))] for part in stages(network)]
        if math.comb(len(lists) + order - 1, order) > _LONGEST:
            return self._field.to_sympy(self._solver.moments(network, order)[-1])
        return reduce(moments_of_sum, lists)[-1]

    def variance(self, network: ActivityNetwork) -> sp.Expr:
        return sp.Add(*(count * self._variance_of_part(part) for part, count in tally(stages(network))))

    def _variance_of_part(self, part: ActivityNetwork) -> sp.Expr:
        def variance() -> Element:
            _, mean, second = self._solver.moments(part, 2)
            return second - mean * mean

        if whole_chain(part):
            return self._field.to_sympy(variance())
        return _shortest(self._one_fraction(variance), self._of_part(part, 2) - self._of_part(part, 1) ** 2)

    def _of_part(self, part: ActivityNetwork, order: int) -> sp.Expr:
        def moment() -> Element:
            return self._solver.moments(part, order)[-1]

        if whole_chain(part):
            return self._field.to_sympy(moment())
        if (part, order) not in self._known:
            small = rough_count(part).states <= _MOST_STATES
            phases = unrolled(part)
            forms = [self._by_antichains(way, order) for way in (phases, phases.reversed()) if small]
            forms.append(self._one_fraction(moment))
            self._known[part, order] = _shortest(*forms) if any(forms) else self._by_modes(part, order)
        return self._known[part, order]

    def _one_fraction(self, find: Callable[[], Element]) -> sp.Expr | None:
        with suppress(TooLargeError), self._field.limited(_HOPE):
            element = find()
            return self._field.to_sympy(element) if len(element.numerator) <= _MOST_TERMS else None
        return None

    def _by_modes(self, part: ActivityNetwork, order: int) -> sp.Expr:
        """One fraction for each term of F(t)."""
        terms = (1 - self._solver.distribution(part)).terms()
        convert = self._field.to_sympy
        return sp.Add(*(convert(c * (order * math.factorial(k + order - 1)) / a ** (k + order)) for c, k, a in terms))

    def _by_antichains(self, network: ActivityNetwork, order: int) -> sp.Expr | None:
        terms, room = [], _LONGEST
        for mask in _antichains(network):
            nested, size = _occupation(network, mask, order)
            if (room := room - size) < 0:
                return None
            short = self._one_fraction(lambda nested=nested: self._field.from_sympy(nested))  # type: ignore[misc]
            terms.append((-1) ** (mask.bit_count() + 1) * math.factorial(order) * _shortest(short, nested))
        return sp.Add(*terms)


def _shortest(*forms: sp.Expr | None) -> sp.Expr:
    return min((form for form in forms if form is not None), key=lambda form: sum(1 for _ in _leaves(form)))


def _leaves(expr: sp.Basic) -> Iterator[sp.Basic]:
    """The symbols and numbers as they are printed: an exponent or a factor of -1 is not."""
    return (node for node in sp.preorder_traversal(expr) if node.is_Atom and node != -1)


def _antichains(network: ActivityNetwork) -> list[int]:
    masks = [0]
    for i, ancestors in enumerate(network.ancestors):
        masks += [mask | 1 << i for mask in masks if not mask & ancestors]
    return masks[1:]


def _occupation(network: ActivityNetwork, mask: int, order: int) -> tuple[sp.Expr, int]:
    """The integral of t^(order-1)/(order-1)! · P(all in `mask` are active at t), nested, and about its length."""
    involved = reduce(int.__or__, (network.ancestors[i] for i in members(mask)), mask)
    chain = build_chain(network.restricted(involved))
    watched = sum(1 << k for k, i in enumerate(members(involved)) if mask >> i & 1)
    # By state and order, the terms that flow in, each with its length.
    inflow: dict[tuple[int, int], list[tuple[sp.Expr, int]]] = defaultdict(list)
    for i, p in chain.initial:
        inflow[i, 1].append((p, 1))
    found = []
    for i, (state, row) in enumerate(zip(chain.states, chain.transitions, strict=True)):
        if state.finished & watched:
            continue
        total = sp.Add(*(rate for _, rate in row))
        for k in range(1, order + 1):
            size = len(row) + sum(length for _, length in inflow[i, k])
            if size > _LONGEST:
                return sp.S.Zero, size
            value = sp.Add(*(term for term, _ in inflow[i, k])) / total
            inflow[i, k + 1].append((value, size))
            for j, rate in row:
                inflow[j, k].append((sp.Mul(rate, value), size + 1))
        if state.finished | watched == (1 << len(chain.network)) - 1:
            found.append((value, size))
    return sp.Add(*(value for value, _ in found)), sum(size for _, size in found)
