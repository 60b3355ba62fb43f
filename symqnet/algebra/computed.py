"""Numbers that have no closed form, held as a way to compute them to any precision."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx

_serial = count()


def to_mpf(ball: arb) -> mpmath.mpf:
    """The midpoint of a ball, unrounded."""
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


class Computed(sp.AtomicExpr):
    """A real number given by `enclose(bits)`, a ball that holds it with about that relative precision.

    It takes part in SymPy arithmetic, prints as a decimal, and `evalf(n)` computes it again to n digits.
    A result that holds one has the status `numeric`. `name` is the symbol that derivations show for it.
    With `refinable=False` the ball is all there is, and only its certain digits are printed.

    >>> third = Computed(lambda bits: arb(1) / 3)
    >>> third, (3 * third).evalf(20)
    (0.333333333333333, 1.0000000000000000000)
    """

    is_number = True
    is_real = True
    is_commutative = True

    _ball: arb | None
    _bits: int

    def __new__(cls, enclose: Callable[[int], arb], name: str = "", *, refinable: bool = True) -> Computed:
        self = super().__new__(cls)
        self._enclose, self.name, self.refinable = enclose, name, refinable
        self._serial, self._bits, self._ball = next(_serial), 0, None
        return self

    def ball(self, bits: int) -> arb:
        if self._ball is None or (self.refinable and bits > self._bits):
            with ctx.workprec(bits + 10):
                self._ball, self._bits = self._enclose(bits), bits
        return self._ball

    def _hashable_content(self) -> tuple[int]:
        return (self._serial,)

    def sort_key(self, order: object = None) -> tuple[Any, ...]:
        return self.class_key(), (1, (f"{self.name} {self._serial:012}",)), sp.S.One.sort_key(), sp.S.One

    def _eval_evalf(self, prec: int) -> sp.Float:
        return sp.Float(to_mpf(self.ball(max(prec + 24, 80))), precision=prec)

    def _sympystr(self, printer: object) -> str:
        certain = int(self.ball(80).rel_accuracy_bits() * 0.30103)
        return mpmath.nstr(to_mpf(self.ball(80)), max(1, min(15, certain)), strip_zeros=False)

    def _pythoncode(self, printer: object) -> str:
        return repr(float(self))

    _latex = _sympystr
    _lambdacode = _numpycode = _mpmathcode = _pythoncode
