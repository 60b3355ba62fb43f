"""Cells of durations, means and rates, in the number formats of any locale."""

from __future__ import annotations

import re

from symqnet.algebra.expressions import Reader
from symqnet.algebra.syntax import parse
from symqnet.derivation import Text, text
from symqnet.errors import InputError, located, shorten
from symqnet.readers.table.sheet import Row, Sheet

_COLUMNS = ("duration", "mean", "rate")
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec secs second",
        "minutes": "m min mins minute",
        "hours": "h hr hrs hour",
        "days": "d dy dys day",
        "weeks": "w wk wks week",
        "months": "mo mon mons month",
        "years": "y yr yrs year",
    }.items()
    for spelling in (unit, *spellings.split())
}
_PLACEHOLDERS = {"", "-", "–", "—", "?", "x", "na", "n/a", "nan", "null", "none", "nil", "tbd", "tba", "tbc", "unknown"}
_NUMBER = re.compile(
    r"\+?(?P<digits>[.,]?[0-9][0-9.,' ’]*?)(?P<power>[eE][-+]?[0-9]+)?(?P<gap> ?)(?P<word>[^\W\d]+)?[.?]?"
)
_DATE_OR_RANGE = re.compile(r"[0-9.,]+ ?[-–] ?([0-9].*|[A-Z][a-z]{2}\b.*)|[0-9]+/[0-9]+/[0-9]+|[A-Z][a-z]{2}-[0-9]+")


def read_durations(sheet: Sheet) -> tuple[list[str], list[Text]]:
    """Each row's duration as a model file would spell it, and notes on how the cells were taken."""
    cells = [_filled(row) for row in sheet.rows]
    numbers = [_NUMBER.fullmatch(cell) if len(cell) < 200 else None for _, cell in cells]
    marks = {mark for number in numbers if number for mark in ".," if _is_only_decimal(number["digits"], mark)}
    if not marks and sheet.delimiter != ";":
        marks = {"."}
    durations = []
    units: dict[str, int] = {}
    for row, (role, cell), number in zip(sheet.rows, cells, numbers, strict=True):
        with located(f"line {row.line}"):
            word = (number["word"] or "") if number else ""
            unit = _UNITS.get(word.casefold(), "")
            if number and (unit or not word):
                cell = _decimal(number["digits"].strip(), marks) + (number["power"] or "")
                if Reader().read(cell) != 0:
                    units.setdefault(unit, row.line)
            elif (number and number["gap"]) or _DATE_OR_RANGE.fullmatch(cell):
                raise InputError(f"{shorten(cell)!r} looks like a date, a range or an unknown unit, not a {role}")
            if len(units) > 1:
                other, line = next(iter(units.items()))
                raise InputError(f"this is in {unit or 'no unit'}, but line {line} is in {other or 'no unit'}; use one")
            # Parsed alone, a cell cannot close the bracket that it is put in.
            if parse(cell).kind == "call" and role != "duration" and "=" in cell:
                raise InputError(f"{shorten(cell)!r} is a distribution; head its column duration, not {role}")
        durations.append(f"exp(rate={cell})" if role == "rate" else cell)
    notes = [text("Times are in {}.", unit) for unit in units if unit]
    if any(role != "duration" or "=" not in cell for role, cell in cells):
        notes.append(
            text("A duration that the table gives as a number is taken as exponential, with that mean or rate.")
        )
    return durations, notes


def _filled(row: Row) -> tuple[str, str]:
    filled = [(role, row.get(role)) for role in _COLUMNS if row.get(role).casefold() not in _PLACEHOLDERS]
    if len(filled) > 1:
        raise InputError(f"line {row.line}: both a {filled[0][0]} and a {filled[1][0]} are given; keep one")
    if not filled:
        found = next((f" (found {row.get(role)!r})" for role in _COLUMNS if row.get(role)), "")
        raise InputError(f"line {row.line}: the duration is missing{found}; write 0 for a milestone")
    return filled[0]


def _value(digits: str, mark: str) -> str | None:
    """The number, if `digits` spell one with `mark` as the decimal mark."""
    group, point = "[,' ’]" if mark == "." else "[.' ’]", re.escape(mark)
    if not re.fullmatch(rf"([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)({point}[0-9]*)?", digits):
        return None
    return re.sub(group, "", digits).replace(",", ".")


def _is_only_decimal(digits: str, mark: str) -> bool:
    return _value(digits, mark) is not None and _value(digits, "," if mark == "." else ".") is None


def _decimal(digits: str, marks: set[str]) -> str:
    """The number with a decimal point. 1.234 and 1,234 are settled by the `marks` that the table uses."""
    values = {mark: value for mark in ".," if (value := _value(digits, mark)) is not None}
    if not values:
        raise InputError(f"cannot read the number {digits!r}")
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    # A separator of thousands is never assumed.
    if len(marks) == 1 and (mark := min(marks)) in digits:
        return values[mark]
    whole, fraction = sorted(values.values(), key=len)
    raise InputError(
        f"{digits!r} may be {fraction} or {whole}; write {digits}0 for the first or {whole} for the second"
    )
