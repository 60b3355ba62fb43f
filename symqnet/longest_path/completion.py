"""The quantities of a completion time, which the kinds `project` and `longest-path` share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from symqnet import limits
from symqnet.errors import UnsupportedError
from symqnet.longest_path.markov import MarkovLaw
from symqnet.longest_path.network import ActivityNetwork
from symqnet.model.base import Model
from symqnet.model.quantity import quantity
from symqnet.model.simulation import Simulation
from symqnet.model.values import known_sign


class CompletionModel(Model):
    """A model whose subject is T, the longest path through `_network`."""

    _network: ActivityNetwork

    @cached_property
    def _law(self) -> MarkovLaw:
        for name, duration in zip(self._network.names, self._network.durations, strict=True):
            if not hasattr(duration, "rates"):
                raise UnsupportedError(f"activity {name!r} has a duration that is not phase-type")
        return MarkovLaw(self._network, self._options)

    @quantity(t="time")
    def cdf(self, t: sp.Expr) -> sp.Expr:
        """P(T ≤ t), the distribution function of the completion time T."""
        return self._law.cdf(t)

    @quantity(t="time")
    def pdf(self, t: sp.Expr) -> sp.Expr:
        """The density of T."""
        return self._law.pdf(t)

    @quantity(t="time")
    def survival(self, t: sp.Expr) -> sp.Expr:
        """P(T > t)."""
        return self._law.survival(t)

    @quantity(s="real")
    def laplace(self, s: sp.Expr) -> sp.Expr:
        """E[exp(-sT)], for s ≥ 0."""
        if known_sign(s) == -1:
            raise UnsupportedError("laplace(s) needs s ≥ 0, since it may be infinite below; keep s a symbol")
        return self._law.laplace(s)

    @quantity()
    def mean(self) -> sp.Expr:
        """E[T]."""
        return self._law.moment(sp.S.One)

    @quantity()
    def variance(self) -> sp.Expr:
        """The variance of T."""
        return self._law.variance()

    @quantity(k="count")
    def moment(self, k: sp.Expr) -> sp.Expr:
        """E[T^k]."""
        if k.is_Integer and k > limits.DEGREE:
            raise UnsupportedError(f"a moment of order {k} is past the limit of {limits.DEGREE:,}")
        return self._law.moment(k)

    @quantity(p="probability")
    def quantile(self, p: sp.Expr) -> sp.Expr:
        """The least t with P(T ≤ t) ≥ p."""
        if p == 0 or not self._network:
            return sp.S.Zero
        if p == 1:
            return sp.oo
        self._require_numbers("quantile", self._network.free_symbols | p.free_symbols)
        return self._law.quantile(p)

    @quantity()
    def state_count(self) -> sp.Integer:
        """The number of states of the Markov chain, with the absorbing one."""
        return sp.Integer(self._law.state_count)

    @quantity()
    def states(self) -> sp.Tuple:
        """The states, each by its active and dormant (starred) activities."""
        return sp.Tuple(*self._law.chain.labels)

    @quantity()
    def generator(self) -> sp.ImmutableSparseMatrix:
        """The upper-triangular generator Q, in the order of `states`."""
        return self._law.chain.generator

    def _simulate(self, runs: int, seed: int, times: Sequence[sp.Expr]) -> Simulation:
        from symqnet.longest_path.sampling import simulate

        self._require_numbers("simulate", self._network.free_symbols)
        return simulate(self._network, runs, seed, times)
