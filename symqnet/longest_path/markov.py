"""The law of the completion time when every duration is phase-type."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from symqnet.algebra.exppoly import ExpPoly
from symqnet.algebra.fields import Element, Field, field_for
from symqnet.errors import UnsupportedError
from symqnet.longest_path import backward
from symqnet.longest_path.chain import Chain, build_chain
from symqnet.longest_path.law import Law
from symqnet.longest_path.network import ActivityNetwork
from symqnet.model.base import Options

MAX_STATES = 100_000

# Up to here a transform is one factored fraction; beyond, partial fractions are shorter.
_FACTORED_STATES = 40


class MarkovLaw(Law):
    """T is the time to absorption of the network's chain (Kulkarni and Adlakha, 1986)."""

    def __init__(self, network: ActivityNetwork, options: Options, field: Field | None = None) -> None:
        self.network = network
        self.options = options
        self.field = field or field_for(network.parameters)
        self._moments: list[Element] = []

    @cached_property
    def chain(self) -> Chain:
        return build_chain(self.network, self.options.max_states or MAX_STATES)

    @property
    def state_count(self) -> int:
        return len(self.chain)

    @cached_property
    def distribution(self) -> ExpPoly:
        return backward.distribution(self.chain, self.field)

    def moments(self, order: int) -> list[Element]:
        """E[T^k] for k = 0..order, in the field."""
        if len(self._moments) <= order:
            self._moments = backward.moments(self.chain, self.field, order)
        return self._moments[: order + 1]

    def expression(self, function: ExpPoly, t: sp.Expr) -> sp.Expr:
        """A function over this law's field, as the user sees it."""
        return function.to_sympy(t)

    def cdf(self, t: sp.Expr) -> sp.Expr:
        return self.expression(self.distribution, t)

    def survival(self, t: sp.Expr) -> sp.Expr:
        return self.expression(1 - self.distribution, t)

    def pdf(self, t: sp.Expr) -> sp.Expr:
        if not self.network:
            raise UnsupportedError("every duration is zero, so the completion time has no density")
        return self.expression(self.distribution.derivative(), t)

    def laplace(self, s: sp.Expr) -> sp.Expr:
        if not s.is_Rational and self.state_count > _FACTORED_STATES:
            return self.distribution.derivative().laplace(s)
        field = field_for([*self.network.parameters, s])
        return field.to_sympy(backward.transform(self.chain, field, field.from_sympy(s)))

    def moment(self, k: sp.Expr) -> sp.Expr:
        convert = self.field.to_sympy
        if k.is_Integer:
            return convert(self.moments(int(k))[-1])
        terms = self.distribution.derivative().terms()
        return sp.Add(*(convert(c) * sp.factorial(k + j) / convert(a) ** (k + j + 1) for c, j, a in terms))

    def variance(self) -> sp.Expr:
        _, mean, second = self.moments(2)
        return self.field.to_sympy(second - mean * mean)
