"""What a cell may hold: a number as some locale writes it, or a clock time."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–", "#num!", "#div/0!", "#value!"}
# What meters and loggers write for a reading beyond their range.
_MISSING |= {"ol", "o.l", "ovld", "over", "+over", "-over", "overload", "overflow", "overrange", "∞", "-∞"}
_TIDY = str.maketrans("−–－＋．，０１２３４５６７８９\xa0\u202f\u2009’", "---+.,0123456789   '")
_NUMBER = re.compile(
    r"([-+]?(?:\d[\d.,]*(?:[ '_]\d{3}(?!\d)[\d.,]*)*|[.,]\d+)(?:[eEdD][-+]?\d+)?) ?([^\W\d]{1,4}|°\s?[CF]|[℃℉])?"
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\w{1,9}(?:[-/.]\d{1,4})?\.?|(?:\d\d? [a-z]{3,9}|[a-z]{3,9} \d\d?,?) \d{4}),?[ T]+)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,2}):"
    r"(?P<seconds>\d{1,2}(?:[.,]\d+)?)(?::(?P<milliseconds>\d{3}))? ?(?P<half>[AP]M)?",
    re.IGNORECASE,
)
# With a time zone.
STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:.*(Z|[-+]\d\d:?\d\d)")


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, each with its number in the file. A cell is text, or what a workbook made of it."""

    name: str
    rows: Sequence[Sequence[Any]]
    numbers: Sequence[int]
    # What the file's layout says of its decimal mark.
    decimal: str | None = None
    # The lines that were left out of the rows as comments.
    comments: Sequence[str] = ()


def text_of(cell: object) -> str:
    """The cell's text, without the marks by which a spreadsheet is told to keep it as text."""
    text = "" if cell is None else str(cell).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def is_missing(cell: object) -> bool:
    return text_of(cell).lower() in _MISSING


def split_number(cell: object) -> tuple[str, str] | None:
    """The cell's digits and any unit after them, or None if it is no number."""
    match = _NUMBER.fullmatch(text_of(cell).translate(_TIDY))
    return (re.sub("[ '_]", "", match[1]).lower().replace("d", "e"), match[2] or "") if match else None


def is_value(cell: object) -> bool:
    if isinstance(cell, str):
        return split_number(cell) is not None or is_clock(cell)
    return isinstance(cell, int | float | datetime | time | timedelta) and not isinstance(cell, bool) and cell == cell


def is_clock(cell: object) -> bool:
    if isinstance(cell, str):
        return ":" in cell and bool(CLOCK.fullmatch(text_of(cell)) or STAMP.fullmatch(text_of(cell)))
    return isinstance(cell, datetime | time | timedelta)


def decimal_marks(numbers: Iterable[str]) -> set[str]:
    """The marks that these can only be using as decimal ones. In 1,234 the comma might be either kind."""
    marks = set()
    for number in numbers:
        found = [mark for mark in ".," if mark in number]
        if len(found) == 2:
            marks.add(max(found, key=number.rindex))
        elif found and number.count(found[0]) > 1:
            marks.add("," if found == ["."] else ".")
        elif found and not _GROUPED[found[0]].fullmatch(number):
            marks.add(found[0])
    return marks


def to_float(number: str, decimal: str) -> float:
    """The number's value, or NaN if it is not written with this decimal mark."""
    group = "," if decimal == "." else "."
    if group in number and not _GROUPED[group].fullmatch(number.partition(decimal)[0]):
        return math.nan
    try:
        return float(number.replace(group, "").replace(decimal, "."))
    except ValueError:
        return math.nan
