from itertools import product

import pytest
import sympy as sp

from symqnet import SymqnetError
from symqnet.algebra.regions import by_cases, piecewise

a, b, c = sp.symbols("a b c", positive=True)


def largest(*values, given=()):
    return piecewise(by_cases(lambda region: max(values, key=region.order), given))


@pytest.mark.parametrize("values", [(a, b, c), (a**2, 2 - a, 1 / a, sp.S(3)), (a * b, a + b, sp.sqrt(c), sp.pi)])
def test_the_cases_cover_every_point(values):
    formula = largest(*values)
    for point in product([sp.Rational(1, 4), sp.S.One, sp.Rational(3, 2), sp.S(4)], repeat=3):
        at = dict(zip((a, b, c), point, strict=True))
        assert formula.xreplace(at) == max(value.xreplace(at) for value in values)


def test_equal_neighbours_merge_and_a_root_may_be_irrational():
    assert largest(sp.S.One, a, sp.S(2), a**2) == sp.Piecewise((2, a <= sp.sqrt(2)), (a**2, True))


def test_what_is_given_is_not_asked_again():
    assert largest(a, c, given=[b - a, c - b]) == c


def test_an_empty_range_and_too_many_cases_are_refused():
    with pytest.raises(SymqnetError, match="no range of the symbols"):
        largest(a, given=[a - 2, 1 - a])
    with pytest.raises(SymqnetError, match="more than 24 cases"):
        by_cases(lambda region: [region.sign(x - 1) for x in sp.symbols("x:5", positive=True)])
