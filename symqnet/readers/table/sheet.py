"""Finding the table in a saved sheet: its delimiter, its header and what each column is for."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from symqnet import limits
from symqnet.errors import InputError, shorten

_SYNONYMS = {
    "id": "id, #, no, nr, number, code, key, activity id, activity no, activity code, task id, task no, job id, jobnr",
    "name": "activity, activities, task, tasks, name, job, step, activity name, task name, job name, work package",
    "after": (
        "predecessors, predecessor, immediate predecessors, immediate predecessor, pred, preds, preceded by, after, "
        "depends on, depends, dependencies, dependency, deps, prerequisites, prerequisite, requires, follows"
    ),
    "before": "successors, successor, immediate successors, immediate successor, followed by, precedes, before",
    "duration": "duration, durations, time, distribution, activity time, activity duration, task duration",
    "mean": (
        "mean, mean duration, mean time, average, average duration, expected duration, expected time, estimate, "
        "estimated duration, estimated time, days, hours, weeks"
    ),
    "rate": "rate, rates",
}
_ROLES = {synonym.replace(" ", ""): role for role, synonyms in _SYNONYMS.items() for synonym in synonyms.split(", ")}
_NEEDED = {
    "activity": {"id", "name"},
    "predecessors": {"after", "before"},
    "duration, mean or rate": {"duration", "mean", "rate"},
}
_MOST_ROWS_ABOVE = 100


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]

    def get(self, role: str) -> str:
        return self.cells.get(role, "")


@dataclass(frozen=True)
class Sheet:
    title: str
    delimiter: str
    roles: list[str]
    ignored: list[str]
    rows: list[Row]


def read_sheet(text: str) -> Sheet:
    declared = re.match(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    delimiter, header_line, header = _find_header(text, declared[1] if declared else ",;\t|")
    roles = [_role(cell) for cell in header]
    for role in filter(None, roles):
        if roles.count(role) > 1:
            first, second, *_ = (cell for cell, other in zip(header, roles, strict=True) if other == role)
            raise InputError(f"line {header_line}: the columns {first!r} and {second!r} mean the same; delete one")
    above = (cell for line, cells in _records(text, delimiter, end=header_line, strict=False) for cell in cells if cell)
    rows = []
    for line, cells in _records(text, delimiter, start=header_line + 1):
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if is_comment or cells[: len(header)] == header:
            continue
        # A first column with no heading is a row index. Elsewhere such a cell has spilled over.
        if stray := [c for i, c in enumerate(cells) if c and i and (i >= len(header) or not header[i])]:
            raise InputError(
                f"line {line}: {shorten(stray[0])!r} is under no heading; a cell that holds {delimiter!r} needs quotes"
            )
        rows.append(Row(line, {role: cell for role, cell in zip(roles, cells, strict=False) if role}))
        if len(rows) > limits.NODES:
            raise InputError(f"the table is past the limit of {limits.NODES:,} activities")
    if not rows:
        raise InputError(f"line {header_line}: there are no activities under the header")
    ignored = [cell for cell, role in zip(header, roles, strict=True) if cell and not role]
    return Sheet(next(above, "").lstrip("# "), delimiter, list(filter(None, roles)), ignored, rows)


def _find_header(text: str, delimiters: str) -> tuple[str, int, list[str]]:
    """The first row, under any of the delimiters, that heads all the needed columns."""
    candidates = []
    for delimiter in delimiters:
        for line, cells in islice(_records(text, delimiter, strict=False), _MOST_ROWS_ABOVE):
            roles = set(map(_role, cells))
            missing = [column for column, choices in _NEEDED.items() if not roles & choices]
            candidates.append((missing, line, delimiter, cells))
    if not candidates:
        raise InputError("the file is empty")
    missing, line, delimiter, cells = min(candidates, key=lambda candidate: (len(candidate[0]), candidate[1]))
    if len(missing) == len(_NEEDED):
        raise InputError(
            "found no header; a table needs the columns activity, predecessors, and mean, rate or duration"
        )
    if missing:
        found = shorten(", ".join(filter(None, cells)), 200)
        raise InputError(f"line {line}: the header ({found}) has no column for {missing[0]}")
    return delimiter, line, cells


def _records(
    text: str, delimiter: str, *, start: int = 1, end: int | None = None, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty and begin on the lines from `start` to before `end`, with tidy cells."""
    lines = islice(io.StringIO(text), start - 1, None if end is None else end - 1)
    # Strict reading stops a quote that is never closed from swallowing the rows below it, but allows no
    # padding after a closing quote.
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    reader = csv.reader((padding.sub('"', x) for x in lines), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = start
    try:
        for record in reader:
            if any(cells := [_tidy(cell) for cell in record]):
                yield line, cells
            line = start + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: a quote is out of place or a cell is too long ({error})") from None


def _tidy(cell: str) -> str:
    cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFC", cell))
    cell = re.sub(r'^="(.*)"$', r"\1", cell.strip())
    return " ".join(cell.split())


def _role(heading: str) -> str:
    """What a column is for, whatever its case, punctuation and unit: "Duration (days)" is a duration."""
    words = re.split(r"[(\[]|[ _]in[ _]", heading.casefold(), maxsplit=1)[0]
    key = re.sub(r"[\W_]", "", words) or words.strip()
    return _ROLES.get(key) or _ROLES.get(re.sub("(days|hours|weeks|minutes|months)$", "", key), "")
