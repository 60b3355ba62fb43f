"""Cells of predecessors or successors: lists of names that may themselves hold spaces or commas."""

from __future__ import annotations

import re

from symqnet.errors import InputError, located, shorten, unknown
from symqnet.readers.table.sheet import Sheet

_NONE = {"", "-", "--", "---", "–", "—", "−", "none", "nil", "null", "nan", "na", "n/a", "0"}
_PUNCTUATION = re.compile("[^,; ](?:[^,;]*[^,; ])?")
_SPACES_TOO = re.compile("[^,; ]+")
_MOST_WORDS = 30


def resolve_links(sheet: Sheet, names: list[str]) -> list[list[int]]:
    """The predecessors of each row, as row numbers from 0."""
    index = {name: i for i, name in enumerate(names)}
    # A column of numbers with gaps often comes back from a data frame as 1.0, 2.0.
    index = {f"{name}.0": i for name, i in index.items() if name.isdigit()} | index
    cells = [row.get(role) for row in sheet.rows for role in ("after", "before")]
    cells = [cell for cell in cells if cell in index or cell.casefold() not in _NONE]
    # Spaces split names unless the table shows that it uses commas or semicolons for that.
    punctuated = any(re.search("[,;]", cell) and cell not in index for cell in cells)
    pieces = _PUNCTUATION if punctuated and all(_readings(c, index, _PUNCTUATION) for c in cells) else _SPACES_TOO
    before: list[set[int]] = [set() for _ in names]
    for i, row in enumerate(sheet.rows):
        with located(f"line {row.line}"):
            before[i].update(_split(row.get("after"), index, pieces))
            for j in _split(row.get("before"), index, pieces):
                before[j].add(i)
    return [sorted(row) for row in before]


def _split(cell: str, index: dict[str, int], pieces: re.Pattern[str]) -> list[int]:
    if cell not in index and cell.casefold() in _NONE:
        return []
    readings = _readings(cell, index, pieces)
    if not readings:
        name = next(piece for piece in _PUNCTUATION.findall(cell) if not _readings(piece, index, _SPACES_TOO))
        words = name.split()
        stranger = next(word for word in words if word not in index) if any(w in index for w in words) else name
        raise InputError(unknown("activity", stranger, index))
    if len(readings) > 1:
        first, second = (shorten(" + ".join(map(repr, reading)), 100) for reading in readings)
        raise InputError(f"{shorten(cell)!r} may be {first} or {second}; end each name with a semicolon, or rename one")
    return [index[name] for name in readings[0]]


def _readings(cell: str, index: dict[str, int], pieces: re.Pattern[str]) -> list[list[str]]:
    """Up to two ways to cut the cell between its pieces so that every part is a name."""
    if cell in index and not pieces.search(cell):
        return [[cell]]
    spans = [match.span() for match in pieces.finditer(cell)]
    # ways[k] holds readings of the first k pieces, each as (last name, the reading before it).
    ways: list[list[tuple]] = [[()]]
    for k, (_, end) in enumerate(spans):
        parts = ((cell[spans[j][0] : end], ways[j]) for j in range(max(0, k - _MOST_WORDS), k + 1) if ways[j])
        ways.append([(name, rest) for name, earlier in parts if name in index for rest in earlier][:2])
    readings = []
    for way in ways[-1]:
        names = []
        while way:
            name, way = way
            names.append(name)
        readings.append(names[::-1])
    return readings
