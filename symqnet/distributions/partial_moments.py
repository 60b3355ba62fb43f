"""Expectations of the general laws over part of their range, where they have a closed form."""

from __future__ import annotations

import sympy as sp

from symqnet.distributions import Duration, Gamma, Lognormal, Weibull


def partial_moment(law: Duration, k: int, a: sp.Expr, x: sp.Expr) -> sp.Expr | None:
    """E[X^k·e^{-aX}; X > x] for a, x ≥ 0, or None if we know no closed form.

    >>> partial_moment(Gamma(sp.S.Half, sp.S.One), 1, sp.Integer(3), sp.S.Zero)
    1/16
    """
    match law:
        case Gamma(shape, rate):
            beyond = sp.uppergamma(shape + k, (rate + a) * x) / sp.gamma(shape) if x else sp.rf(shape, k)
            return (rate / (rate + a)) ** shape * beyond / (rate + a) ** k
        case Weibull(alpha, beta) if not a:
            return sp.uppergamma(1 + k / beta, alpha * x**beta) / alpha ** (k / beta) if x else law.moment(k)
        case Weibull(alpha, beta) if beta == 2:
            return 2 * alpha * _gaussian_tail(k + 1, a, alpha, x)
        case Weibull(alpha, beta) if beta == sp.S.Half:
            return alpha * _gaussian_tail(2 * k, alpha, a, sp.sqrt(x))
        case Lognormal(mu, sigma) if not a:
            return law.moment(k) * Lognormal(mu + k * sigma**2, sigma).survival(x)
    return None


def _gaussian_tail(n: int, a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr:
    """J(n) = ∫ tⁿ·e^{-at - bt²} from x to ∞. By parts, 2b·J(n + 1) = xⁿ·e^{-ax - bx²} + n·J(n - 1) - a·J(n)."""
    # Each J is a combination of J(0) and the integrand at x.
    before, current = sp.zeros(2, 1), sp.Matrix([1, 0])
    for i in range(n):
        before, current = current, ((sp.Matrix([0, x**i]) + i * before - a * current) / (2 * b)).expand()
    first = sp.sqrt(sp.pi / b) / 2 * sp.exp(a**2 / (4 * b)) * sp.erfc((a + 2 * b * x) / (2 * sp.sqrt(b)))
    return current[0] * first + current[1] * sp.exp(-a * x - b * x**2)


def pair_moment(first: Duration, second: Duration, order: int) -> sp.Expr | None:
    """E[max(X, Y)^order] for two lognormal times or two equal gamma times; None for other pairs.

    For lognormal X, weighting by X^m moves μ by mσ², and X > Y compares two normal variables. For gamma times,
    X + Y is independent of the share X/(X + Y), which has a beta law.
    """
    if isinstance(first, Lognormal) and isinstance(second, Lognormal):
        spread = sp.sqrt(2 * (first.sigma**2 + second.sigma**2))
        return sp.Add(
            *(
                x.moment(order) * (1 + sp.erf((x.mu + order * x.sigma**2 - y.mu) / spread)) / 2
                for x, y in ((first, second), (second, first))
            )
        )
    if isinstance(first, Gamma) and first == second and order <= 2:
        half_gap = sp.gamma(first.shape + sp.S.Half) / (sp.sqrt(sp.pi) * sp.gamma(first.shape))
        return first.moment(order) + (2 * first.shape + 1) ** (order - 1) * half_gap / first.rate**order
    return None
