"""Durations: the phase-type families, which the exact methods take anywhere, and the general ones."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb, ctx

from symqnet.algebra.curves import TIME, fresh_variable
from symqnet.algebra.exppoly import ExpPoly
from symqnet.algebra.fields import Field, field_for, tidy
from symqnet.algebra.numerics import compiled, computed, real_ball
from symqnet.algebra.quadrature import INFINITY, quadrature
from symqnet.errors import UnsupportedError
from symqnet.notation import Bracket, Name, Word

if TYPE_CHECKING:
    import numpy as np


class Duration(ABC):
    """The law of a random time. Its functions hold for t ≥ 0."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[sp.Expr, ...]: ...

    @abstractmethod
    def survival(self, t: sp.Expr) -> sp.Expr: ...

    @abstractmethod
    def moment(self, k: int) -> sp.Expr: ...

    @abstractmethod
    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray: ...

    def notation(self) -> sp.Expr:
        """How a derivation names the law, such as Exp(2)."""
        return Name(Word(type(self).__name__), of=self.parameters)

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        """The positive times at which the law is not smooth."""
        return ()

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value."""
        return sp.S.Zero, sp.oo

    def quantile(self, p: sp.Expr) -> sp.Expr | None:
        """The inverse of the distribution function at 0 < p < 1, if that has a closed form."""
        return None

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {s for parameter in self.parameters for s in parameter.free_symbols} - {TIME}

    @property
    def mean(self) -> sp.Expr:
        return self.moment(1)

    @property
    def variance(self) -> sp.Expr:
        return tidy(self.moment(2) - self.mean**2)

    def cdf(self, t: sp.Expr) -> sp.Expr:
        return 1 - self.survival(t)

    def pdf(self, t: sp.Expr) -> sp.Expr:
        return -self.survival(TIME).diff(TIME).subs(TIME, t)

    def hazard(self, t: sp.Expr) -> sp.Expr:
        return self.pdf(t) / self.survival(t)


@dataclass(frozen=True)
class PhaseType(Duration):
    """Starts in phase i with probability `initial[i]`, leaves it at `rates[i]`, and goes to `following[i]`.

    That is a later phase, or None for the end. With no phases the duration is zero.

    >>> PhaseType.series([sp.Integer(2)] * 3).moment(2)
    3
    """

    initial: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]
    following: tuple[int | None, ...]

    @classmethod
    def series(cls, rates: list[sp.Expr]) -> PhaseType:
        """Exponential phases one after another."""
        k = len(rates)
        initial = tuple(sp.Integer(i == 0) for i in range(k))
        return cls(initial, tuple(rates), tuple(i + 1 if i + 1 < k else None for i in range(k)))

    @classmethod
    def mixture(cls, probabilities: list[sp.Expr], rates: list[sp.Expr]) -> PhaseType:
        """One exponential phase, chosen at random."""
        kept = [(p, rate) for p, rate in zip(probabilities, rates, strict=True) if p != 0]
        return cls(tuple(p for p, _ in kept), tuple(rate for _, rate in kept), (None,) * len(kept))

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return self.rates + self.initial

    @property
    def is_exponential(self) -> bool:
        return len(self.rates) == 1

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo if self.rates else sp.S.Zero

    def quantile(self, p: sp.Expr) -> sp.Expr | None:
        return _unit_quantile(p) / self.rates[0] if self.is_exponential else None

    def notation(self) -> sp.Expr:
        if not self.rates:
            return sp.S.Zero
        if self.is_exponential:
            return Name(Word("Exp"), of=self.rates)
        if self != PhaseType.series(list(self.rates)):
            family = "Hyperexp" if not any(self.following) else "PH"
            return Name(Word(family), of=(Bracket("()", *self.initial), Bracket("()", *self.rates)))
        if len(set(self.rates)) == 1:
            return Name(Word("Erlang"), of=(len(self.rates), self.rates[0]))
        return Name(Word("Hypoexp"), of=self.rates)

    def cdf_in(self, field: Field) -> ExpPoly:
        """The distribution function over a field that holds the `parameters`."""
        onward: dict[int | None, ExpPoly] = {None: ExpPoly.constant(field, 1)}
        for i in reversed(range(len(self.rates))):
            rate = field.from_sympy(self.rates[i])
            onward[i] = (onward[self.following[i]] * rate).solve(rate)
        starts = [(field.from_sympy(p), onward[i]) for i, p in enumerate(self.initial) if p != 0]
        return ExpPoly.combination(field, starts) if starts else onward[None]

    @cached_property
    def _cdf(self) -> ExpPoly:
        return self.cdf_in(field_for(self.parameters))

    def survival(self, t: sp.Expr) -> sp.Expr:
        return (1 - self._cdf).to_sympy(t)

    def pdf(self, t: sp.Expr) -> sp.Expr:
        return self._cdf.derivative().to_sympy(t)

    def moment(self, k: int) -> sp.Expr:
        field = field_for(self.parameters)
        rates = [field.from_sympy(rate) for rate in self.rates]
        moments = [field.one] * len(rates)
        for order in range(1, k + 1):
            for i in reversed(range(len(rates))):
                after = self.following[i]
                moments[i] = order * moments[i] / rates[i] + (0 if after is None else moments[after])
        total = sum((field.from_sympy(p) * m for p, m in zip(self.initial, moments, strict=True)), field.zero)
        return field.to_sympy(total) if k else sp.S.One

    def laplace(self, s: sp.Expr) -> sp.Expr:
        """E[e^{-sX}]"""
        onward: dict[int | None, sp.Expr] = {None: sp.S.One}
        for i in reversed(range(len(self.rates))):
            onward[i] = self.rates[i] / (s + self.rates[i]) * onward[self.following[i]]
        return sp.Add(*(p * onward[i] for i, p in enumerate(self.initial))) if self.rates else sp.S.One

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        import numpy as np

        if len(set(self.rates)) == 1 and self == PhaseType.series(list(self.rates)):
            return generator.gamma(len(self.rates), 1 / float(self.rates[0]), size)
        total = np.zeros(size)
        if self.rates:
            phase = generator.choice(len(self.rates), size, p=[float(p) for p in self.initial])
            for i, (rate, after) in enumerate(zip(self.rates, self.following, strict=True)):
                here = phase == i
                total[here] += generator.exponential(1 / float(rate), int(here.sum()))
                phase[here] = -1 if after is None else after
        return total


ZERO = PhaseType.series([])


def _unit_quantile(p: sp.Expr) -> sp.Expr:
    return sp.log(1 / (1 - p)) if p.is_number else -sp.log(1 - p)


@dataclass(frozen=True)
class Weibull(Duration):
    """Survival exp(-α·t^β)."""

    alpha: sp.Expr
    beta: sp.Expr

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return self.alpha, self.beta

    def survival(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-self.alpha * t**self.beta)

    def quantile(self, p: sp.Expr) -> sp.Expr:
        return (_unit_quantile(p) / self.alpha) ** (1 / self.beta)

    def moment(self, k: int) -> sp.Expr:
        return sp.gamma(1 + k / self.beta) / self.alpha ** (k / self.beta)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return generator.weibull(float(self.beta), size) * float(self.alpha ** (-1 / self.beta))


@dataclass(frozen=True)
class Gamma(Duration):
    shape: sp.Expr
    rate: sp.Expr

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return self.shape, self.rate

    def survival(self, t: sp.Expr) -> sp.Expr:
        return sp.uppergamma(self.shape, self.rate * t) / sp.gamma(self.shape)

    def cdf(self, t: sp.Expr) -> sp.Expr:
        return sp.S.One if t is sp.oo else sp.lowergamma(self.shape, self.rate * t) / sp.gamma(self.shape)

    def pdf(self, t: sp.Expr) -> sp.Expr:
        return self.rate**self.shape * t ** (self.shape - 1) * sp.exp(-self.rate * t) / sp.gamma(self.shape)

    def moment(self, k: int) -> sp.Expr:
        return sp.rf(self.shape, k) / self.rate**k

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return generator.gamma(float(self.shape), 1 / float(self.rate), size)


@dataclass(frozen=True)
class Uniform(Duration):
    low: sp.Expr
    high: sp.Expr

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return self.low, self.high

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        return (self.high,) if self.low == 0 else (self.low, self.high)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    def quantile(self, p: sp.Expr) -> sp.Expr:
        return self.low + p * (self.high - self.low)

    def hazard(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, t < self.low), (1 / (self.high - t), True))

    def survival(self, t: sp.Expr) -> sp.Expr:
        falling = (self.high - t) / (self.high - self.low)
        return sp.Piecewise((1, t < self.low), (falling, t < self.high), (0, True))

    def moment(self, k: int) -> sp.Expr:
        if isinstance(k, sp.Expr) and not k.is_Integer:
            return (self.high ** (k + 1) - self.low ** (k + 1)) / ((k + 1) * (self.high - self.low))
        return tidy(sp.Add(*(self.low**i * self.high ** (k - i) for i in range(k + 1))) / (k + 1))

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return generator.uniform(float(self.low), float(self.high), size)


@dataclass(frozen=True)
class Lognormal(Duration):
    """The exponential of a normal variable with mean μ and standard deviation σ."""

    mu: sp.Expr
    sigma: sp.Expr

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return self.mu, self.sigma

    def survival(self, t: sp.Expr) -> sp.Expr:
        return sp.S.One if t == 0 else sp.erfc((sp.log(t) - self.mu) / (self.sigma * sp.sqrt(2))) / 2

    def moment(self, k: int) -> sp.Expr:
        return sp.exp(k * self.mu + k**2 * self.sigma**2 / 2)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return generator.lognormal(float(self.mu), float(self.sigma), size)


@dataclass(frozen=True)
class Constant(Duration):
    value: sp.Expr

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return (self.value,)

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        return (self.value,)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.value, self.value

    def quantile(self, p: sp.Expr) -> sp.Expr:
        return self.value

    def survival(self, t: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1, t < self.value), (0, True))

    def pdf(self, t: sp.Expr) -> sp.Expr:
        raise UnsupportedError("a constant duration has no density and no hazard rate")

    def moment(self, k: int) -> sp.Expr:
        return self.value**k

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        import numpy as np

        return np.full(size, float(self.value))


@dataclass(frozen=True)
class Hazard(Duration):
    """The law whose hazard rate is `rate`, an expression in `TIME`."""

    rate: sp.Expr
    _moments: dict[int, sp.Expr] = field(default_factory=dict, compare=False, repr=False)

    @property
    def parameters(self) -> tuple[sp.Expr, ...]:
        return (self.rate,)

    @cached_property
    def _cases(self) -> sp.Expr:
        return sp.piecewise_fold(self.rate.rewrite(sp.Piecewise))

    @cached_property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        gaps = ((test.lhs - test.rhs).as_poly(TIME) for test in self._cases.atoms(sp.Rel))
        roots = {root for gap in gaps if gap is not None for root in sp.roots(gap)}
        return tuple(sorted((root for root in roots if root.is_positive), key=sp.default_sort_key))

    @cached_property
    def cumulative(self) -> sp.Expr:
        """The integral of the rate from 0 to `TIME`."""
        u = fresh_variable(self.rate)
        integral = sp.integrate(self._cases.xreplace({TIME: u}), (u, 0, TIME))
        if integral.has(sp.Integral, sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise UnsupportedError(f"the hazard rate {self.rate} has no finite integral in closed form")
        if not self.free_symbols:
            with ctx.workprec(2048):
                far, farther = map(compiled(integral, TIME), (arb(2) ** 500, arb(2) ** 1000))
                if farther - far < 1e-9:
                    raise UnsupportedError(f"with the hazard rate {self.rate}, the duration may never end")
        return integral

    def survival(self, t: sp.Expr) -> sp.Expr:
        return sp.S.Zero if t is sp.oo else sp.exp(-self.cumulative.subs(TIME, t))

    def pdf(self, t: sp.Expr) -> sp.Expr:
        return self.hazard(t) * self.survival(t)

    def hazard(self, t: sp.Expr) -> sp.Expr:
        return self.rate.subs(TIME, t)

    def moment(self, k: int) -> sp.Expr:
        if k == 0:
            return sp.S.One
        if self.free_symbols or (isinstance(k, sp.Expr) and k.free_symbols):
            u = fresh_variable(self.rate, sp.S.One * k)
            return sp.Integral(u**k * self.pdf(u), (u, 0, sp.oo))
        if k not in self._moments:
            self._moments[k] = self._pareto_moment(k) or self._integrated_moment(k)
        return self._moments[k]

    def _pareto_moment(self, k: int) -> sp.Expr | None:
        """For the rate c/(t + d), that is the survival function (1 + t/d)^-c."""
        line = sp.cancel(1 / self.rate).as_poly(TIME)
        if line is None or line.degree() != 1:
            return None
        c, d = 1 / line.LC(), line.TC() / line.LC()
        if c <= k:
            raise UnsupportedError(f"with the hazard rate {self.rate}, the moment of order {k} is infinite")
        return d**k * sp.factorial(k) / sp.rf(c - k, k)

    def _integrated_moment(self, k: int) -> sp.Expr:
        integrand = compiled(k * TIME ** (k - 1) * self.survival(TIME), TIME)
        inner = sorted({*self.breakpoints, self.typical}, key=float)
        moment = computed(lambda: quadrature(integrand, [arb(0), *map(real_ball, inner), INFINITY]))
        # An infinite moment is refused here, not wherever its digits are first needed.
        moment.ball(64)
        return moment

    @cached_property
    def typical(self) -> sp.Rational:
        """A time near the median, which there is even where the mean is infinite."""
        return sp.Rational(self._table(0.5, 0.5)[0][-1])

    def _table(self, step: float, top: float) -> tuple[list[float], list[float]]:
        """Times, and the cumulative hazard at them, which rises by at most `step` until it reaches `top`."""
        function = compiled(self.cumulative, TIME)
        times, levels, waiting = [1e-300], [0.0], [(1e300, math.inf)]
        with ctx.workprec(128):
            while waiting and levels[-1] < top:
                time, level = waiting[-1]
                if level - levels[-1] <= step or time < times[-1] * (1 + 1e-12):
                    times.append(time)
                    levels.append(min(waiting.pop()[1], 2 * top))
                else:
                    middle = math.sqrt(time) * math.sqrt(times[-1])
                    ball = function(arb(middle))
                    waiting.append((middle, float(ball) if ball.is_finite() else math.inf))
        return times, levels

    @cached_property
    def _fine_table(self) -> tuple[list[float], list[float]]:
        return self._table(0.002, 25)

    def sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        import numpy as np

        # The duration ends when the cumulative hazard reaches a unit exponential.
        times, levels = self._fine_table
        return np.interp(generator.exponential(1, size), levels, times)
