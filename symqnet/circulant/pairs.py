"""Complex numbers as pairs of real SymPy expressions, so that no formula ever holds the imaginary unit."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import sympy as sp
from flint import acb

from symqnet.algebra.balls import enclose, refine
from symqnet.algebra.computed import Computed
from symqnet.algebra.fields import tidy
from symqnet.algebra.zero import sign

# Longer expressions are left as they were built: rewriting them costs much and gains little.
_MOST_REWRITTEN = 250


def length(expr: sp.Expr, most: int = 10**6) -> int:
    """The number of nodes of `expr`, counted up to `most`."""
    nodes, waiting = 0, [expr]
    while waiting and nodes < most:
        nodes += 1
        waiting += waiting.pop().args
    return nodes


def direction(value: sp.Expr) -> int | None:
    """The sign of a real value, or None if it depends on the symbols."""
    if value.is_number:
        return sign(value)
    return 1 if value.is_positive else -1 if value.is_negative else None


def settled(expr: sp.Expr) -> sp.Expr:
    """`expr`, or a single computed number if it is a number that is built from computed ones."""
    if expr.is_Atom or not expr.has(Computed) or expr.free_symbols:
        return expr
    return Computed(lambda bits: refine(expr, bits, most=2 * bits).real)


@lru_cache(maxsize=4096)
def neat(expr: sp.Expr) -> sp.Expr:
    """The shortest of a few forms of `expr`.

    >>> neat(1 / (sp.sqrt(3) - 1) - sp.S.Half)
    sqrt(3)/2
    """
    if expr.has(Computed):
        number = settled(expr)
        # With the sign outside, a sum prints as a - b and not as a + -b.
        return -settled(-number) if isinstance(number, Computed) and number.ball(64) < 0 else number
    if expr.is_Atom or length(expr, _MOST_REWRITTEN) >= _MOST_REWRITTEN:
        return expr
    others = _other_atoms(expr)
    if not others:
        whole = _factored(expr)
        return whole if expr.is_number or length(whole) <= 1.3 * length(expr) else expr
    masks = {atom: sp.Dummy() for atom in sorted(others, key=sp.default_sort_key)}
    masked = expr.xreplace(masks)
    if len(masks) > 6 or not masked.is_polynomial(*masks.values()):
        return expr
    multiples = defaultdict(list)
    for term in sp.Add.make_args(sp.expand_mul(masked)):
        coefficient, product = term.as_independent(*masks.values(), as_Add=False)
        multiples[product].append(coefficient)
    atoms = {mask: atom for atom, mask in masks.items()}
    collected = sp.Add(*(_factored(sp.Add(*parts)) * product.xreplace(atoms) for product, parts in multiples.items()))
    return min(collected, expr, key=length)


def _factored(expr: sp.Expr) -> sp.Expr:
    # Symbols that meet a number are probabilities, so a factor reads 1 - p - q and not p + q - 1.
    return tidy(expr, [1 - sp.Add(*expr.free_symbols)])


def _other_atoms(expr: sp.Expr) -> set[sp.Expr]:
    """The functions and roots in `expr` but for square roots of integers, whose relations alone `tidy` knows."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return {atom for part in expr.args for atom in _other_atoms(part)}
    return set() if expr.is_Atom or (expr.is_Pow and expr.base.is_Integer and expr.exp == sp.S.Half) else {expr}


def looks_negative(value: sp.Expr) -> bool:
    """Whether `value` is negative or, if that depends on the symbols, reads better with its sign changed."""
    way = direction(value)
    if way is None and (constant := value.as_coeff_Add()[0]):
        return bool(constant < 0)
    return value.could_extract_minus_sign() if way is None else way == -1


def fresh(name: str, *beside: sp.Basic, **assumptions: bool) -> sp.Symbol:
    """A symbol to sum or integrate over, whose name is not taken by one in `beside`."""
    taken = {symbol.name for expr in beside for symbol in expr.free_symbols}
    return sp.Symbol(next(n for k in count() if (n := f"{name}_{k}" if k else name) not in taken), **assumptions)


def wave(function: sp.FunctionClass, argument: sp.Expr, phase: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The cosine or sine of argument + phase. SymPy would turn a phase of 2π/3 into another; here it stays."""
    turn = phase / sp.pi
    if not turn.is_Rational:
        return function(argument + phase, evaluate=argument == 0 or argument + phase == 0)
    turn = 1 - (1 - turn) % 2
    if argument == 0:
        return _of_turn(function, turn)
    if turn.q > 2:
        return function(argument + turn * sp.pi, evaluate=False)
    quarters = int(2 * turn) - (function is sp.sin)
    return (1, -1, -1, 1)[quarters % 4] * (sp.sin if quarters % 2 else sp.cos)(argument, evaluate=False)


@lru_cache(maxsize=65536)
def _of_turn(function: sp.FunctionClass, turn: sp.Rational) -> sp.Expr:
    """The function at turn·π, for -1 < turn ≤ 1: in radicals if they are not nested, else by an acute angle."""
    if turn < 0:
        return _of_turn(function, -turn) * (1 if function is sp.cos else -1)
    if 2 * turn > 1:
        return _of_turn(function, 1 - turn) * (-1 if function is sp.cos else 1)
    short = turn.q in (1, 2, 3, 4, 6, 5 if function is sp.cos else 10)
    return function(turn * sp.pi, evaluate=short)


@dataclass(frozen=True)
class Pair:
    """The number re + i·im.

    >>> Pair(sp.Integer(3), sp.Integer(4)).square_root()
    Pair(re=2, im=1)
    """

    re: sp.Expr
    im: sp.Expr = sp.S.Zero

    @classmethod
    def unit(cls, angle: sp.Expr) -> Pair:
        return cls(wave(sp.cos, sp.S.Zero, angle), wave(sp.sin, sp.S.Zero, angle))

    def __bool__(self) -> bool:
        return self.re != 0 or self.im != 0

    def __neg__(self) -> Pair:
        return Pair(-self.re, -self.im)

    def __add__(self, other: Pair | sp.Expr) -> Pair:
        other = _lifted(other)
        return Pair(self.re + other.re, self.im + other.im)

    def __sub__(self, other: Pair | sp.Expr) -> Pair:
        return self + -other

    def __mul__(self, other: Pair | sp.Expr) -> Pair:
        other = _lifted(other)
        re = _product(self.re, other.re) - _product(self.im, other.im)
        return Pair(re, _product(self.re, other.im) + _product(self.im, other.re))

    def __truediv__(self, other: Pair | sp.Expr) -> Pair:
        other = _lifted(other)
        if other.im == 0:
            turn = -1 if other.re.is_Add and looks_negative(other.re) else 1
            return self * turn * (1 / (turn * other.re))
        return (self * other.conjugate).neat() / other.norm

    @property
    def conjugate(self) -> Pair:
        return Pair(self.re, -self.im)

    @property
    def norm(self) -> sp.Expr:
        """The square of the modulus."""
        return neat(sp.Add(*((-x if looks_negative(x) else x) ** 2 for x in (self.re, self.im))))

    @property
    def expr(self) -> sp.Expr:
        return self.re + sp.I * self.im

    def neat(self) -> Pair:
        return Pair(neat(self.re), neat(self.im))

    def ball(self, bits: int) -> acb:
        return acb(enclose(self.re, bits).real, enclose(self.im, bits).real)

    def polar(self) -> tuple[sp.Expr, sp.Expr]:
        """The modulus and the argument. A real number of unknown sign is its own modulus."""
        across, up = direction(self.re), direction(self.im)
        if up == 0:
            return (-self.re, sp.pi) if across == -1 else (self.re, sp.S.Zero)
        if across == 0:
            return (-self.im, -sp.pi / 2) if up == -1 else (self.im, sp.pi / 2)
        if across is None:
            return sp.sqrt(self.norm), sp.atan2(self.im, self.re, evaluate=False)
        return sp.sqrt(self.norm), sp.atan(neat(self.im / self.re)) + (sp.pi if across == -1 else 0)

    def square_root(self) -> Pair:
        """One of the two square roots."""
        up = direction(self.im)
        if up == 0:
            return Pair(sp.S.Zero, sp.sqrt(-self.re)) if direction(self.re) == -1 else Pair(sp.sqrt(self.re))
        modulus = sp.sqrt(self.norm)
        real = sp.sqrt((modulus + self.re) / 2)
        return Pair(real, up * sp.sqrt((modulus - self.re) / 2) if up else self.im / (2 * real))


def _lifted(value: Pair | sp.Expr | int) -> Pair:
    return value if isinstance(value, Pair) else Pair(sp.sympify(value, strict=True))


def _product(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    # Before SymPy multiplies by zero it makes sure that the other factor is finite, which is slow.
    return sp.S.Zero if a == 0 or b == 0 else a * b
