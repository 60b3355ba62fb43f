import mpmath
import pytest
import sympy as sp

from symqnet.algebra.decimals import decimal
from symqnet.distributions import TIME, Constant, PhaseType
from symqnet.queues.streams import RenewalQueue, Stream, departure_gap

ERLANG = PhaseType.series([sp.S.One] * 2)
FROM_B = Stream(renewals=(("B", ERLANG, sp.S.One),))


def root_of_16(survival, mu):
    """Straight from the paper's equation, with the density by numerical differentiation."""

    def equation(z):
        return z + mpmath.quad(lambda t: mpmath.exp(-mu * t * (1 - z)) * mpmath.diff(survival, t), [0, 1, 8, 60])

    return float(mpmath.findroot(equation, 0.05))


def test_departures_follow_equation_15():
    rate, service = sp.Rational(1, 4), PhaseType.mixture([sp.S.Half] * 2, [sp.S.One, sp.S(3)])
    served, rho = sp.lambdify(TIME, service.cdf(TIME), "mpmath"), 1 / 6
    expected = rho * served(2) + (1 - rho) * mpmath.quad(lambda u: served(2 - u) * mpmath.exp(-u / 4) / 4, [0, 2])
    assert float(departure_gap(rate, service).cdf(sp.S(2))) == pytest.approx(float(expected))


def test_a_split_stream_has_a_computed_root():
    root = RenewalQueue(FROM_B.split(sp.Rational(4, 5)), sp.S(4)).root
    assert float(root) == pytest.approx(root_of_16(lambda t: ((1 + t) * mpmath.exp(-t)) ** 0.8, 4), rel=1e-9)


def test_a_merged_stream_has_an_algebraic_root():
    root = RenewalQueue(FROM_B + Stream(sp.S.Half), sp.S(4)).root
    assert root.is_algebraic
    assert float(root) == pytest.approx(root_of_16(lambda t: (1 + t) * mpmath.exp(-1.5 * t), 4), rel=1e-9)


def test_a_stream_that_is_split_and_merged_is_whole_again():
    assert FROM_B.split(sp.Rational(1, 3)) + FROM_B.split(sp.Rational(2, 3)) == FROM_B


def test_the_root_of_d_m_1_to_forty_digits():
    root = RenewalQueue(Stream(renewals=(("B", Constant(sp.S.One), sp.S.One),)), sp.S(2)).root
    with mpmath.workdps(60):
        assert decimal(root, 40) == mpmath.nstr(-mpmath.lambertw(-2 * mpmath.exp(-2)) / 2, 40, strip_zeros=False)


def test_the_root_in_symbols():
    mu = sp.Symbol("mu", positive=True)
    assert sp.expand(RenewalQueue(FROM_B, mu).root.subs(mu, 4)) == (3 - 2 * sp.sqrt(2)) / 4
