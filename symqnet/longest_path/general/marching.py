"""The forward equation in numbers: collocation at Chebyshev points, panel after panel, to any precision.

The work grows with the number of states, however deeply the integrals of the formula nest. A panel is
halved until every function on it is a polynomial within the tolerance, and until each density adds up to
what its distribution function says, so a peak cannot hide between the points. As with quadrature, the
radius of a result is an estimate, here an absolute one.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import acb_mat, arb, arb_mat, arb_poly, ctx

from symqnet.algebra.balls import enclose
from symqnet.algebra.numerics import real_ball
from symqnet.errors import UnsupportedError
from symqnet.longest_path.general.base import Functions, in_order
from symqnet.longest_path.general.skeleton import Skeleton

_MOST_TRIALS = 5000
# The error of one panel is this far below the radius that is given out.
_SAFETY_BITS = 12


class Source(NamedTuple):
    """A general activity: its law, its jumps, and the activities that end first if they jump together."""

    functions: Functions
    atoms: list[tuple[sp.Expr, sp.Expr]]
    waits_for: set[int]


def marched(skeleton: Skeleton, sources: Mapping[int, Source], marks: set[sp.Expr], scale: sp.Expr) -> Functions:
    """The law of the time to absorption. It marches as far as it is asked, and keeps its panels."""
    marches: list[_March] = []

    def march() -> _March:
        if not marches or marches[0].bits < ctx.prec - 8:
            marches[:] = [_March(skeleton, sources, marks, scale, ctx.prec + 8)]
        return marches[0]

    depth = max(source.functions.depth for source in sources.values())
    # A march asks a source about as often as a quadrature would, but only once for all values.
    return Functions(
        lambda t: march().at(t)[0], lambda t: 1 - march().at(t)[0], lambda t: march().at(t)[1], depth + bool(depth)
    )


class _Rule(NamedTuple):
    """Points in (0, 1], and the matrices that take values at them to coefficients in 2x - 1 and to integrals."""

    points: list[arb]
    coefficients: arb_mat
    integrals: arb_mat


@lru_cache(maxsize=8)
def _rule(n: int, bits: int) -> _Rule:
    with ctx.workprec(bits + 4 * n):
        # With the right end among the points and not the left, a fast rate is damped on a long panel.
        zs = [-(arb(j) / n).cos_pi() for j in range(1, n + 1)]
        inverse = arb_mat([[z**k if k else 1 for k in range(n)] for z in (z.mid() for z in zs)]).inv()
        areas = arb_mat([[(z.mid() ** (k + 1) + (-1) ** k) / (2 * k + 2) for k in range(n)] for z in zs])
        return _Rule([((z + 1) / 2).mid() for z in zs], inverse.mid(), (areas * inverse).mid())


class _March:
    def __init__(
        self, skeleton: Skeleton, sources: Mapping[int, Source], marks: set[sp.Expr], scale: sp.Expr, bits: int
    ) -> None:
        self.bits, self._skeleton, self._sources = bits, skeleton, sources
        self._n = n = 2 * (bits - 24) // 5 + 4
        self._working = bits + 2 * n
        self._rule = _rule(n, self._working)
        self._radius = arb((1, 32 - bits))
        self._tolerance = arb((1, 32 - bits - _SAFETY_BITS))
        weights = [move.weight for row in skeleton.moves for move in row] + [p for _, p in skeleton.chain.initial]
        self._is_real = not any(weight.has(sp.I) for weight in weights)
        self._matrix = arb_mat if self._is_real else acb_mat
        with ctx.workprec(self._working):
            self._moves = [[(j, a, self._number(w)) for j, a, w in row] for row in skeleton.moves]
            self._marks, self._step = in_order(marks), real_ball(scale).mid()
            self._values = [
                self._number(dict(skeleton.chain.initial).get(i, sp.S.Zero)) for i in range(len(self._moves))
            ]
        self._ends, self._trials = [arb(0)], 0
        self._panels: list[arb_poly] = []

    def _number(self, value: sp.Expr) -> Any:
        ball = enclose(value, self._working).mid()
        return ball.real if self._is_real else ball

    def at(self, t: arb) -> tuple[arb, arb]:
        """The distribution function and the density."""
        error = self._radius * arb(0, 1)
        with ctx.workprec(self._working):
            # A time that is a mark, though held less precisely, belongs after it.
            while not self._ends[-1] > t.upper() and abs(1 - self._values[-1]) > self._radius / 2:
                self._advance()
            k = bisect_right(self._ends, t.upper()) - 1
            if k == len(self._panels):
                return 1 + error, error / self._ends[-1]
            width = self._ends[k + 1] - self._ends[k]
            z, polynomial = 2 * (t.mid() - self._ends[k]) / width - 1, self._panels[k]
            slope = 2 * polynomial.derivative()(z) / width
            return polynomial(z) + error + slope * t.rad() * arb(0, 1), slope + error * self._n / width

    def _advance(self) -> None:
        start = self._ends[-1]
        while (trials := self._trials) < _MOST_TRIALS:
            self._trials = trials + 1
            at_mark = bool(self._marks) and not start + self._step < self._marks[0]
            end = self._marks[0].mid() if at_mark else (start + self._step).mid()
            if solved := self._solve(start, end - start):
                self._values, polynomial = solved
                self._ends.append(end)
                self._panels.append(polynomial)
                if at_mark:
                    self._jump(self._marks.pop(0))
                else:
                    self._step *= 2
                return
            self._step = ((end - start) / (16 if start.is_zero() else 2)).mid()
        raise UnsupportedError("the forward equation cannot be solved to the asked digits; use simulate")

    def _jump(self, time: arb) -> None:
        for i, row in enumerate(self._moves):
            running = set(self._skeleton.active(i))
            for j, a, weight in row:
                if a is not None and not self._sources[a].waits_for & running:
                    masses = (real_ball(mass) for at, mass in self._sources[a].atoms if real_ball(at).overlaps(time))
                    self._values[j] = (self._values[j] + self._values[i] * weight * sum(masses)).mid()

    def _is_resolved(self, values: Any) -> bool:
        """Whether the last two Chebyshev coefficients are below the tolerance."""
        coefficients, n = self._rule.coefficients * values, self._n
        return abs(coefficients[n - 1, 0].mid()) + abs(coefficients[n - 2, 0].mid()) < self._tolerance * 2 ** (n - 3)

    def _solve(self, start: arb, width: arb) -> tuple[list[Any], arb_poly] | None:
        """Every r at the end of a panel, and the last r throughout it; None if the panel is too long."""
        rule, n = self._rule, self._n
        # Just inside both ends, since a law may jump at either.
        inset = arb((1, -self.bits - n))
        times = [(start + width * x * (1 - inset)).mid() for x in rule.points]
        densities = {}
        for a, (functions, _, _) in self._sources.items():
            densities[a] = [(width * functions.pdf(t)).mid() for t in times]
            column = arb_mat(n, 1, densities[a])
            mass = functions.cdf(times[-1]) - (0 if start.is_zero() else functions.cdf((start + width * inset).mid()))
            if not (self._is_resolved(column) and abs((rule.integrals * column)[n - 1, 0] - mass) < self._tolerance):
                return None
        forcing = [self._matrix(n, 1) for _ in self._moves]
        ones, identity, ends = self._matrix(n, 1, [1] * n), self._matrix(n, n, 1), []
        for i, row in enumerate(self._moves):
            r = rule.integrals * forcing[i] + ones * self._values[i]
            if leaving := [weight for _, a, weight in row if a is None]:
                r = (identity + rule.integrals * (sum(leaving) * width)).solve(r, algorithm="approx")
            r = r.mid()
            if not self._is_resolved(r):
                return None
            ends.append(r[n - 1, 0])
            for j, a, weight in row:
                flow = (
                    r * width
                    if a is None
                    else self._matrix(n, 1, [x * f for x, f in zip(r.entries(), densities[a], strict=True)])
                )
                forcing[j] += flow * weight
        return ends, arb_poly([c.real.mid() for c in (rule.coefficients * r).entries()])
