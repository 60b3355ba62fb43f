"""Bounds on the mean cycle time of a network with random service times (Krivulin, 1998, Section 5)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symqnet.algebra.balls import refine
from symqnet.algebra.computed import Computed
from symqnet.algebra.regions import Case, Region, by_cases, piecewise
from symqnet.distributions import Duration
from symqnet.fork_join.longest import LongestService
from symqnet.fork_join.max_plus import oplus
from symqnet.fork_join.services import Service, never_negative


class Bounds:
    """The bounds for a network whose longest path has `depth` arcs. Cycles are independent and alike."""

    def __init__(self, services: Sequence[Service], depth: int, *, numeric: bool) -> None:
        self.services, self.depth, self._numeric = services, depth, numeric

    @cached_property
    def law_means(self) -> dict[Duration, sp.Expr]:
        return {law: law.mean for law in {factor.law for service in self.services for factor in service.weights}}

    @cached_property
    def means(self) -> list[sp.Expr]:
        return [service.mean(self.law_means) for service in self.services]

    @cached_property
    def lower(self) -> sp.Expr:
        """‖E[T]‖, the left side of (3)."""
        return _folded(oplus(*self.means))

    @cached_property
    def upper_cases(self) -> list[Case[tuple[LongestService, sp.Expr]]]:
        """E‖T‖ for each range of the symbols, with the work that led to it."""

        def solve(region: Region) -> tuple[LongestService, sp.Expr]:
            longest = LongestService(self.services, region, numeric=self._numeric, independent=False)
            return longest, _folded(longest.mean(self.law_means))

        return by_cases(solve, never_negative(self.services))

    @cached_property
    def upper(self) -> sp.Expr:
        """E‖T‖, the right side of (3)."""
        return piecewise([Case(case.value[1], case.region, case.tests) for case in self.upper_cases])

    @cached_property
    def variance(self) -> sp.Expr:
        """The variance of ‖T‖."""
        for law in self.law_means:
            # A law with no second moment refuses here by name, and not later in a quadrature.
            law.moment(2)

        def solve(region: Region) -> sp.Expr:
            return _folded(LongestService(self.services, region, numeric=self._numeric, independent=True).variance())

        return piecewise(by_cases(solve, never_negative(self.services)))

    def finite_run(self, k: sp.Expr) -> sp.Expr:
        """A bound on E‖x(k)‖/k, from Lemmas 5 and 3 as in the proof of Theorem 2."""
        if k is sp.oo or not self.depth:
            return self.upper
        return _folded(finite_run(self.upper, self.variance if k != 1 else sp.S.Zero, self.depth, k))


def finite_run(mean: sp.Expr, variance: sp.Expr, depth: sp.Expr, k: sp.Expr) -> sp.Expr:
    """E‖T‖ + (p/k)·(E‖T‖ + (k - 1)/√(2k - 1)·√Var‖T‖)

    >>> finite_run(sp.S.One, sp.Integer(9), 2, sp.Integer(5))
    3
    """
    return mean * (1 + depth / k) + depth * (k - 1) / (k * sp.sqrt(2 * k - 1)) * sp.sqrt(variance)


def _folded(value: sp.Expr) -> sp.Expr:
    """One number in place of a formula in numbers from quadrature, which would tell a reader nothing."""
    if not (value.args and value.is_number and value.has(Computed)):
        return value
    return Computed(lambda bits: refine(value, bits, most=4 * bits).real)
