"""Activity tables saved from a spreadsheet (.csv, .tsv). What could be read in two ways is refused."""

from __future__ import annotations

from typing import Any

from symqnet.derivation import Text, listing, text
from symqnet.errors import InputError, shorten
from symqnet.readers.files import decode, encoding_notes
from symqnet.readers.table.links import resolve_links
from symqnet.readers.table.numbers import read_durations
from symqnet.readers.table.sheet import Row, Sheet, read_sheet

_TOTALS = {"total", "totals", "sum", "subtotal", "grand total", "average", "summe", "gesamt", "totale", "totaal"}


def read(data: bytes) -> tuple[dict[str, Any], tuple[Text, ...]]:
    sheet = read_sheet(decode(data))
    names, after = _network(sheet)
    linked = {name for name, before in after.items() if before} | {b for before in after.values() for b in before}
    for row, name in zip(sheet.rows, names, strict=True):
        if name not in linked and {row.get(role).casefold().rstrip(":") for role in ("id", "name")} & _TOTALS:
            raise InputError(f"line {row.line}: this looks like a row of totals; delete or rename it")
    durations, notes = read_durations(sheet)
    if sheet.ignored:
        notes.append(text("These columns of the table are not used: {}.", listing(sheet.ignored)))
    activities = {name: {"duration": d, "after": after[name]} for name, d in zip(names, durations, strict=True)}
    return {"kind": "project", "title": sheet.title, "activities": activities}, (*encoding_notes(data), *notes)


def _network(sheet: Sheet) -> tuple[list[str], dict[str, list[str]]]:
    """Each row's name and predecessors, from whichever of the id and name columns the links refer to."""
    readings, errors = [], []
    for role in ("id", "name"):
        if role in sheet.roles:
            try:
                names = _names(sheet.rows, role)
                readings.append((names, resolve_links(sheet, names)))
            except InputError as error:
                errors.append(error)
    if not readings:
        raise errors[0]
    if len(readings) == 2 and readings[0][1] != readings[1][1]:
        raise InputError("the links fit both the id column and the name column, in different ways; delete one")
    names, before = readings[0]
    return names, {name: [names[i] for i in row] for name, row in zip(names, before, strict=True)}


def _names(rows: list[Row], role: str) -> list[str]:
    lines: dict[str, int] = {}
    for row in rows:
        name = row.get(role)
        if not name:
            raise InputError(f"line {row.line}: the activity has no {role}")
        if name in lines:
            raise InputError(f"line {row.line}: the activity {shorten(name)!r} is on line {lines[name]} already")
        lines[name] = row.line
    return list(lines)
