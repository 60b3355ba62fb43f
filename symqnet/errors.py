"""The errors and the warning that symqnet raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class SymqnetError(Exception):
    """Bad input or a refusal. The message names the cause and the place."""


class InputError(SymqnetError):
    """A model, query or claim is malformed."""


class UnsupportedError(SymqnetError):
    """The input is well formed, but the theory does not cover it or the work is past a limit."""


class ApproximationWarning(UserWarning):
    """A result rests on a modelling approximation."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any error of ours that the block raises."""
    try:
        yield
    except SymqnetError as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise


def shorten(text: str, width: int = 60) -> str:
    """Cut a user's text to a length that fits in a message."""
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and give the nearest known name or, failing that, the choices.

    >>> unknown("key", "afer", ["after", "duration"])
    "unknown key 'afer'; did you mean 'after'?"
    """
    choices = list(known)
    name = shorten(name)
    message = f"unknown {what} {name!r}"
    folded = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.casefold(), folded, n=1):
        return f"{message}; did you mean {folded[nearest[0]]!r}?"
    if not choices:
        return f"{message}; there are none"
    return f"{message}; choose from {shorten(', '.join(choices), 300)}"
