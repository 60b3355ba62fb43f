"""Deciding whether an expression is zero: yes, no, or undecided.

This settles rational functions over the algebraic numbers. `identity` builds on it for all else.
"""

from __future__ import annotations

import math
import zlib
from functools import lru_cache

import sympy as sp
from flint import acb, arb, fmpq

from symqnet.algebra.balls import MOST_BITS, enclose, refine
from symqnet.errors import UnsupportedError


def generic_point(symbols: set[sp.Symbol]) -> dict[sp.Symbol, sp.Rational]:
    """Values with no simple relation between them, the same on every run."""
    hashes = {s: zlib.crc32(s.name.encode()) for s in symbols}
    return {
        s: sp.Integer(2 + h % 23) if s.is_integer else sp.Rational(2**32 + h, 2**32 + 15) for s, h in hashes.items()
    }


def generic_value(expr: sp.Expr, bits: int = 8, most: int = 256) -> acb:
    """A ball for `expr` at the generic point. The values stay balls, so a tower of powers is never formed."""
    point = {s: fmpq(value.p, value.q) for s, value in generic_point(expr.free_symbols).items()}
    return refine(expr, bits, point, most=most)


def is_zero(expr: sp.Expr) -> bool | None:
    """True if `expr` is proved to be identically zero, False if it is proved not to be, else None.

    >>> is_zero(sp.sqrt(3 + 2 * sp.sqrt(2)) - 1 - sp.sqrt(2)), is_zero(sp.pi - 3)
    (True, False)
    """
    if expr.is_Rational:
        return expr == 0
    ball = generic_value(expr)
    if ball.is_finite() and not ball.contains(0):
        return False
    numerator = sp.expand(sp.together(expr).as_numer_denom()[0])
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(numerator):
        algebraic, others = sp.sift(sp.Mul.make_args(term), _is_algebraic, binary=True)
        groups.setdefault(sp.Mul(*others), []).append(sp.Mul(*algebraic))
    verdicts = {_algebraic_is_zero(sp.Add(*constants)) for constants in groups.values()}
    if verdicts == {True}:
        return True
    # Only distinct monomials in the symbols are known to be independent.
    monomials = all(rest == 1 or _is_monomial(rest) for rest in groups)
    return False if False in verdicts and monomials else None


def sign(number: sp.Expr) -> int:
    """The sign of a real number: -1, 0 or 1."""
    if number.is_Number:
        return int(sp.sign(number))
    for most in (256, 8192):
        ball = refine(number, 8, most=most).real
        if ball.is_finite() and not ball.contains(0):
            return 1 if ball > 0 else -1
        if is_zero(number):
            return 0
    raise UnsupportedError(f"cannot decide whether {number} is zero")


def _is_algebraic(factor: sp.Expr) -> bool:
    return bool(factor.is_number and factor.is_algebraic)


def _is_monomial(expr: sp.Expr) -> bool:
    return all(base.is_Symbol and k.is_Integer for base, k in (f.as_base_exp() for f in sp.Mul.make_args(expr)))


def _algebraic_is_zero(number: sp.Expr) -> bool | None:
    """Liouville's bound: a nonzero algebraic integer of degree D with conjugates below M is at least M^(1-D)."""
    if number.is_Rational:
        return number == 0
    terms = []
    highest: dict[sp.Expr, int] = {}
    for term in sp.Add.make_args(number):
        coefficient, factors = term.as_coeff_mul()
        powers = dict(map(_integer_power, factors))
        terms.append((coefficient, powers))
        for atom, exponent in powers.items():
            highest[atom] = max(highest.get(atom, 0), exponent)
    shapes = {atom: shape for atom in highest if (shape := _shape(atom))}
    if len(shapes) < len(highest):
        return None
    scale = math.lcm(*(c.q for c, _ in terms)) * math.prod(shapes[a][1] ** k for a, k in highest.items())
    house = scale * sum(abs(c) * math.prod(shapes[a][2] ** k for a, k in ps.items()) for c, ps in terms)
    degree = min(math.prod(degree for degree, _, _ in shapes.values()), _tower_degree(number))
    bits = int(degree) * (int(house) + 1).bit_length() + scale.bit_length()
    if 2 * bits > MOST_BITS:
        return None
    ball = enclose(number, 2 * bits + 64)
    if ball.is_finite() and not ball.contains(0):
        return False
    return True if abs(ball) < arb((1, -bits)) else None


def _tower_degree(number: sp.Expr) -> float:
    """A bound on the degree of the field that holds every part of `number`.

    All its cosines and sines lie in one cyclotomic field, and each radical or root extends that once.
    """
    order, extensions = 4, {}
    walk = sp.preorder_traversal(number)
    for part in walk:
        if turn := _turn(part):
            order = math.lcm(order, 2 * turn.q)
            walk.skip()
        elif isinstance(part, sp.CRootOf):
            extensions[part] = part.poly.degree()
            walk.skip()
        elif part.is_Pow and part.exp.is_Rational:
            extensions[part.base, part.exp.q] = part.exp.q
        elif not (part.is_Add or part.is_Mul or part.is_Rational or part is sp.I):
            return math.inf
    return int(sp.totient(order)) * math.prod(extensions.values()) if order < MOST_BITS else math.inf


def _turn(atom: sp.Expr) -> sp.Rational | None:
    """The rational r, if `atom` is cos(πr) or sin(πr)."""
    ratio = atom.args[0] / sp.pi if isinstance(atom, sp.cos | sp.sin) else None
    return ratio if ratio is not None and ratio.is_Rational else None


def _integer_power(factor: sp.Expr) -> tuple[sp.Expr, int]:
    if factor.is_Pow and factor.exp.is_Integer and factor.exp > 0:
        return factor.base, int(factor.exp)
    return factor, 1


@lru_cache(maxsize=1024)
def _shape(atom: sp.Expr) -> tuple[int, int, int] | None:
    """Bounds on the degree and on the conjugates, and between them a multiplier that makes an algebraic integer."""
    if turn := _turn(atom):
        return 4 * turn.q, 2, 1
    try:
        polynomial = atom.poly if isinstance(atom, sp.CRootOf) else sp.minimal_polynomial(atom, polys=True)
    except (sp.polys.polyerrors.NotAlgebraic, NotImplementedError):
        return None
    lead, *rest = (abs(int(c)) for c in polynomial.clear_denoms()[1].all_coeffs())
    return len(rest), lead, 2 + max(rest) // lead
