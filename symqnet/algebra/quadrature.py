"""Quadrature by mpmath, with its error estimate as the radius of a ball."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import mpmath
from flint import arb

from symqnet.errors import UnsupportedError

_MOST_PIECES = 400


def integrate(function: Callable[[mpmath.mpf], mpmath.mpf], points: Sequence[mpmath.mpf], bits: int) -> arb:
    """The integral of `function` from the first of `points` to the last, which may be infinite.

    Give the places where the function is not smooth as inner points. The piece with the largest error
    is halved until the estimate is below `bits` of relative precision.

    >>> integrate(lambda x: mpmath.exp(-x), [0, mpmath.inf], 60).str(10, radius=False)
    '1.000000000'
    """
    with mpmath.workprec(bits + 10):
        pieces = [_piece(function, mpmath.mpf(a), mpmath.mpf(b)) for a, b in pairwise(points)]
        while len(pieces) <= _MOST_PIECES:
            error = mpmath.fsum(piece[0] for piece in pieces)
            allowed = mpmath.ldexp(mpmath.fsum(abs(piece[1]) for piece in pieces), -bits)
            if error <= allowed:
                return arb(mpmath.fsum(piece[1] for piece in pieces)) + arb(0, 1) * arb(allowed)
            pieces.sort()
            _, _, a, b = pieces.pop()
            middle = 2 * abs(a) + 1 if mpmath.isinf(b) else (a + b) / 2
            pieces += [_piece(function, a, middle), _piece(function, middle, b)]
    raise UnsupportedError("the quadrature does not converge; the integral may be infinite")


def _piece(
    function: Callable[[mpmath.mpf], mpmath.mpf], a: mpmath.mpf, b: mpmath.mpf
) -> tuple[mpmath.mpf, mpmath.mpf, mpmath.mpf, mpmath.mpf]:
    # mpmath's tolerance is absolute, so a rough first pass brings the integral near 1.
    scale = abs(mpmath.quad(function, [a, b], maxdegree=2)) or 1
    value, error = mpmath.quad(lambda x: function(x) / scale, [a, b], error=True)
    return (error * scale if error < 1e-3 else max(error, abs(value)) * scale), value * scale, a, b
