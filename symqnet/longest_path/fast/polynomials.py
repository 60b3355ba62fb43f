"""Polynomials over any field, with those methods of FLINT's `fmpq_poly` that the series here need."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

from flint import fmpq_poly

from symqnet.algebra.fields import RATIONALS, Element, Field

# Makes a polynomial from its coefficients, lowest first.
Ring = Callable[[list[Element]], Any]


def ring_over(field: Field) -> Ring:
    return fmpq_poly if field is RATIONALS else partial(Polynomial, field)


class Polynomial:
    __slots__ = ("_coefficients", "_field")

    def __init__(self, field: Field, coefficients: Sequence[Element]) -> None:
        length = len(coefficients)
        while length and not coefficients[length - 1]:
            length -= 1
        self._field = field
        self._coefficients = [field.one * c if isinstance(c, int) else c for c in coefficients[:length]]

    def coeffs(self) -> list[Element]:
        return self._coefficients

    def left_shift(self, places: int) -> Polynomial:
        return Polynomial(self._field, [self._field.zero] * places + self._coefficients)

    def right_shift(self, places: int) -> Polynomial:
        return Polynomial(self._field, self._coefficients[places:])

    def __add__(self, other: Polynomial) -> Polynomial:
        pairs = zip_longest(self._coefficients, other._coefficients, fillvalue=self._field.zero)
        return Polynomial(self._field, [a + b for a, b in pairs])

    def __mul__(self, other: Polynomial) -> Polynomial:
        return self.mul_low(other, len(self._coefficients) + len(other._coefficients))

    def mul_low(self, other: Polynomial, length: int) -> Polynomial:
        """The first `length` terms of the product."""
        result = [self._field.zero] * length
        for i, a in enumerate(self._coefficients[:length]):
            for j, b in enumerate(other._coefficients[: length - i] if a else ()):
                result[i + j] += a * b
        return Polynomial(self._field, result)

    def __floordiv__(self, other: Polynomial) -> Polynomial:
        *lower, leading = other._coefficients
        inverse = 1 / leading
        left = list(self._coefficients)
        for i in reversed(range(len(lower), len(left))):
            left[i] *= inverse
            # The remainder is not wanted.
            for j in range(max(len(lower), i - len(lower)), i):
                left[j] -= left[i] * lower[j - i]
        return Polynomial(self._field, left[len(lower) :])
