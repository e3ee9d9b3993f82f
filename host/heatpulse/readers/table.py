"""A sheet as a table: where its data begin and end, what heads each column, and each column's numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from heatpulse import units
from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers import cells, clocks
from heatpulse.readers.cells import Sheet, is_missing, is_value, text_of

_SUMMARY = re.compile(r"(total|sum|mean|average|avg|min|max|std|stdev|count|median|end)\b", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)\s*(?:[(\[{](.*)[)\]}]|(?:/|,|\bin\b)\s*(\S+))", re.DOTALL)
_SAMPLED_ROWS = 200
# Settings may stand beside this many of the first rows.
_ROWS_WITH_NOTES = 40
# SCPI instruments write 9.9E37 for an overflow, and others the largest number that they have.
_OVERFLOW = 1e30
# Loggers' codes for no reading. One counts as such if it is this many of its column's ranges from the rest.
_CODES, _FAR = (999.9, 999.99, 6999, 7999, 9999, 9999.9, 99999, 999999), 20


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True)
class Numbers:
    # NaN where a cell is empty.
    values: Array
    # One that the cells themselves carry.
    unit: str = ""
    is_clock: bool = False
    # A clock such as 10:21. It was read as minutes and seconds, but may be hours and minutes.
    is_two_way: bool = False


@dataclass(frozen=True, kw_only=True)
class Recording(Sheet):
    """An instrument's data, as the rules of its format give them. Every row is data."""

    # The format, as a message names it.
    instrument: str
    headings: list[Heading]
    # The column of times, if the format says which it is, and those of readings.
    time: int | None
    channels: list[int]
    # Columns that are not their cells' numbers: times that a header defines, say.
    worked_out: dict[int, Numbers] = field(default_factory=dict)
    # What the user should be warned of.
    doubts: Sequence[str] = ()


@dataclass
class Table:
    # For messages.
    source: str
    headings: list[Heading]
    rows: Sequence[Sequence[Any]]
    numbers: Sequence[int]
    # The columns that hold values.
    filled: list[int]
    # Rows at either end that hold some values, and were left out for lack of the rest.
    spoiled: int = 0
    decimal: str | None = None
    # The text above, beside and below the data, which may say how to read them.
    notes: Sequence[str] = ()
    recording: Recording | None = None
    _read: dict[int, Numbers] = field(default_factory=dict)

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.numbers[row]}"

    def column(self, index: int, decimal: str | None = None) -> Numbers:
        """The column's numbers, read with the user's `decimal` mark if any. Raises `InputError` at any other cell."""
        if self.recording and index in self.recording.worked_out:
            return self.recording.worked_out[index]
        if index not in self._read:
            self._read[index] = self._parse(self.cells(index), decimal)
        return self._read[index]

    def cells(self, index: int) -> list[Any]:
        return [row[index] if index < len(row) else None for row in self.rows]

    def _parse(self, column: list[Any], decimal: str | None) -> Numbers:
        if not any(isinstance(cell, bool) for cell in column[:_SAMPLED_ROWS]) and (decimal or self._mark) == ".":
            with suppress(ValueError, TypeError):
                return self._checked(column, np.array(column, float))
        present = [n for n, cell in enumerate(column) if not is_missing(cell)]
        values = np.full(len(column), np.nan)
        if present and cells.is_clock(column[present[0]]):
            values[present], is_two_way = clocks.read_clock([column[n] for n in present])
            return replace(self._checked(column, values, "s"), is_clock=True, is_two_way=is_two_way)
        parts = {n: cells.split_number(column[n]) or ("", "") for n in present if isinstance(column[n], str)}
        mark = decimal or self._mark_of([digits for digits, _ in parts.values()])
        for n in present:
            is_number = isinstance(column[n], int | float) and not isinstance(column[n], bool)
            values[n] = cells.to_float(parts[n][0], mark) if n in parts else column[n] if is_number else np.nan
        written = Counter(unit for digits, unit in parts.values() if digits)
        if len(written) > 1:
            odd = next(n for n, (digits, unit) in parts.items() if digits and unit != written.most_common(1)[0][0])
            cell = text_of(column[odd])
            raise InputError(f"{self.place(odd)}: {cell!r} is not in the unit of the rest of its column")
        return self._checked(column, values, next(iter(written), ""))

    def _checked(self, column: list[Any], values: Array, unit: str = "") -> Numbers:
        for n in np.flatnonzero(~np.isfinite(values)).tolist():
            # An instrument writes infinity for an overflow.
            if not (is_missing(column[n]) or (self.recording and text_of(column[n]).lower().lstrip("+-") == "inf")):
                hint = "; if the decimal mark varies, make it one" if cells.split_number(column[n]) else ""
                raise InputError(f"{self.place(n)}: {text_of(column[n])[:40]!r} is not a number{hint}")
        return Numbers(_without_overflows(values), unit)

    @cached_property
    def _mark(self) -> str | None:
        """The whole table's decimal mark, if it shows one and only one."""
        texts = (cell for row in _spread(self.rows) for cell in row if isinstance(cell, str))
        numbers = [found[0] for cell in texts if (found := cells.split_number(cell))]
        marks = cells.decimal_marks(number for number in numbers if number.count(".") != 2)
        if not marks and not any("," in number for number in numbers):
            return "."
        return marks.pop() if len(marks) == 1 else None

    def _mark_of(self, numbers: list[str]) -> str:
        marks = cells.decimal_marks(numbers[:: max(len(numbers) // (50 * _SAMPLED_ROWS), 1)])
        doubtful = next((number for number in numbers if "," in number), None)
        if mark := (min(marks, key=lambda mark: sum(mark not in n for n in numbers)) if marks else self._mark):
            return mark
        if doubtful is None or self.decimal:
            return "." if doubtful is None else str(self.decimal)
        raise InputError(
            f"{self.source}: in {doubtful} the comma may mark decimals or thousands; give --decimal comma or point"
        )


def find_table(sheet: Sheet, source: str) -> Table | None:
    """The sheet's table, or None if it has no two columns of values. `source` names it in messages."""
    rows = sheet.rows
    if isinstance(sheet, Recording):
        filled = sorted(sheet.channels if sheet.time is None else [sheet.time, *sheet.channels])
        return Table(source, sheet.headings, rows, sheet.numbers, filled, decimal=sheet.decimal, recording=sheet)
    patterns = [[n for n, cell in enumerate(row) if is_value(cell)] for row in _spread(rows[len(rows) // 4 :])]
    counts = Counter(n for pattern in patterns for n in pattern)
    filled = sorted(n for n, count in counts.items() if 3 * count >= max(counts.values()))
    if len(filled) < 2:
        return None

    def is_data(row: Sequence[Any]) -> bool:
        mine = [row[n] for n in filled if n < len(row)]
        return sum(map(is_value, mine)) >= 2 and all(is_value(cell) or is_missing(cell) for cell in mine)

    first = next((n for n, row in enumerate(rows) if is_data(row) and _starts_data(rows, n, filled)), None)
    if first is None:
        return None
    last = len(rows)
    while not is_data(rows[last - 1]) or (
        is_summary(rows[last - 1]) and not is_summary(rows[first]) and last > first + 1
    ):
        last -= 1
    width = max(filled[-1] + 1, *(len(row) for row in _spread(rows[first:last])))
    headings, top = _find_headings(rows[:first], filled, width)
    # A printed log repeats its header on each page.
    repeats = {tuple(row) for row in rows[top:first]}
    kept = [n for n in range(first, last) if not (repeats and tuple(rows[n]) in repeats)]
    data, numbers = [rows[n] for n in kept], [sheet.numbers[n] for n in kept]
    edges = [row for row in (*rows[top:first], *rows[last:]) if len(row) > filled[-1] and not is_summary(row)]
    spoiled = sum(any(is_value(row[n]) for n in filled) for row in edges)
    taken = set(filled)
    beside = ([cell for n, cell in enumerate(row) if n not in taken] for row in data[:_ROWS_WITH_NOTES])
    around = (row for row in (*rows[:first], *beside, *rows[last:]) if not _is_header(row, headings, filled))
    notes = [*sheet.comments, *("\t".join(filter(None, map(text_of, row))) for row in around)]
    return Table(source, headings, data, numbers, filled, spoiled, sheet.decimal, list(filter(None, notes)))


def is_summary(row: Sequence[Any]) -> bool:
    return any(isinstance(cell, str) and _SUMMARY.match(cell.strip()) for cell in row)


def parse_heading(text: str) -> Heading:
    text = " ".join(text.split())
    if match := _BRACKETED.fullmatch(text):
        unit = (match[2] or match[3] or "").strip().removeprefix("in ")
        # What is in brackets may be a remark.
        is_word = (unit.isalpha() or not unit.isascii()) and unit.lower() not in ("raw", "avg", "abs")
        if units.kinds_of(unit) or (len(unit) <= 4 and is_word):
            return Heading(match[1], unit)
        return Heading(text)
    words = re.split(r"[_ .-]+(?=[^_ .-]+$)", text.rstrip("."))
    if len(words) == 2 and units.kinds_of(words[1]):
        return Heading(*words)
    return Heading(text)


def _without_overflows(values: Array) -> Array:
    values = np.where(np.abs(values) < _OVERFLOW, values, np.nan)
    coded = np.isin(np.abs(values), _CODES)
    if coded.any() and len(rest := values[~coded & ~np.isnan(values)]) > 1:
        values[coded & (np.abs(values - np.median(rest)) > _FAR * np.ptp(rest))] = np.nan
    return values


def _is_header(row: Sequence[Any], headings: list[Heading], filled: list[int]) -> bool:
    """Whether the headings were read from this row, so that it has nothing more to say."""
    texts = [text_of(cell) for cell in row]
    read = {*map(parse_heading, texts)}
    bare = {text.strip("()[] ") for text in texts}
    has_units = any(headings[n].unit for n in filled) and all(headings[n].unit in bare for n in filled)
    return has_units or all(headings[n] in read and headings[n].name for n in filled)


def _starts_data(rows: Sequence[Sequence[Any]], start: int, filled: list[int]) -> bool:
    """Whether the data begin at this row. A line of settings may look like data, but a header follows it."""
    for row in rows[start + 1 : start + 4]:
        mine = [row[n] for n in filled if n < len(row)]
        if len(mine) >= 2 and not any(is_value(cell) or is_missing(cell) for cell in mine):
            return len(rows) - start < 6
    return True


def _find_headings(above: Sequence[Sequence[Any]], filled: list[int], width: int) -> tuple[list[Heading], int]:
    """The headings, and the row at which they start."""

    def texts(row: Sequence[Any]) -> list[str]:
        found = [text_of(cell) for cell in row]
        # R leaves out the heading of its row names.
        return [""] * (len(found) == width - 1 == filled[-1]) + found + [""] * width

    def heads(row: Sequence[Any]) -> bool:
        words = [texts(row)[n] for n in filled]
        named = [word for word in words if re.search(r"[^\W\d]", word) and not is_value(word)]
        return len(named) >= max(2, len(filled) // 2) and not any(map(is_value, words))

    candidates = [n for n, row in enumerate(above) if heads(row)]
    if not candidates:
        return [Heading()] * width, len(above)
    top = candidates[-1]
    lowest = [word.strip("()[] ") for word in texts(above[top])]
    has_names = any(re.match("time|temp|pos", word, re.IGNORECASE) for word in lowest)
    if not has_names and sum(bool(units.kinds_of(lowest[n])) for n in filled) >= max(2, len(filled) // 2):
        # Units have a row of their own. Alone, a row such as "t, K" might be either, and is the same both ways.
        names = texts(above[top - 1]) if top - 1 in candidates else [""] * width
        return [Heading(names[n], lowest[n]) for n in range(width)], top - (top - 1 in candidates)
    headings = [parse_heading(text) for text in texts(above[top])[:width]]
    # A row of units may leave some columns empty.
    for row in (row for row in above[top + 1 :] if len(row) > filled[-1]):
        for n, cell in enumerate(row[:width]):
            if not (headings[n].unit or is_value(cell) or is_missing(cell)) and re.search(r"[^\W\d]", text_of(cell)):
                headings[n] = Heading(headings[n].name, text_of(cell).strip("()[] "))
    return headings, top


def _spread(rows: Sequence[Sequence[Any]]) -> Sequence[Sequence[Any]]:
    return rows[:: max(len(rows) // _SAMPLED_ROWS, 1)]
