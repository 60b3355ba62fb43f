"""What a comparison gives: a verdict, the reason for it, and the witness."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from symqnet.derivation import Cell, Table, Text

Verdict = Literal["exact", "rounded", "differs", "undecided"]
VERDICTS: tuple[Verdict, ...] = ("exact", "rounded", "differs", "undecided")

_MOST_ROWS = 40


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: Text
    witness: Table | None = None


def worst(outcomes: Sequence[Outcome]) -> Outcome:
    """The outcome that speaks for a claim of several parts."""
    return max(outcomes, key=lambda outcome: ("exact", "rounded", "undecided", "differs").index(outcome.verdict))


def witness_table(header: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> Table:
    """A table of the first rows, with a count of the others."""
    more = [(f"and {len(rows) - _MOST_ROWS:,} more", *[""] * (len(header) - 1))] if len(rows) > _MOST_ROWS else []
    return Table(tuple(header), (*map(tuple, rows[:_MOST_ROWS]), *more))
