"""Plain CSV: columns of numbers, found by their headings or their order."""

import codecs
import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatpulse import files, units
from heatpulse.arrays import Array
from heatpulse.errors import InputError

_HEADING = re.compile(r"\s*(.*?)\s*(?:[(\[](.*)[)\]]|/\s*(\S+))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Column:
    """A column that a method wants. `count` is how few and how many of them there may be."""

    # A kind of quantity in `units.UNITS`.
    kind: str
    # A pattern for the heading, less its unit, in any case. A bare T is never time.
    names: str
    example: str
    count: tuple[int, int] = (1, 1)


TIME = Column("time", r"(?-i:t)|.*time.*|seconds", "time_s")
RISE = Column("temperature difference", r".*temp.*|.*rise.*|(d|Δ|delta)?[_ ]?(?-i:T)", "temperature_rise_K")


def read_table(path: Path, wanted: Sequence[Column] = (TIME, RISE), increasing: bool = True) -> list[Array]:
    """The wanted columns in SI units, in the order asked for. The first must increase, unless told otherwise."""
    lines = [(number, line) for number, line in enumerate(_read_text(path).splitlines(), 1) if _has_data(line)]
    if not lines:
        raise InputError(f"{path} is empty")
    delimiter = next((mark for mark in "\t;," if mark in lines[-1][1]), " ")
    reader = csv.reader((line.strip() for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        first = next(reader)
        columns = _match_header(path, _trimmed(first), wanted)
        rows = [first] if _is_data(_trimmed(first)) else []
        rows += reader
    except csv.Error as error:
        raise InputError(f"{path} is not CSV: {error}") from None
    values = np.empty((len(rows), len(columns)))
    numbers = [number for number, _ in lines[len(lines) - len(rows) :]]
    for index, row in enumerate(rows):
        if len(_trimmed(row)) != len(_trimmed(first)):
            raise InputError(
                f"{path}, line {numbers[index]}: {len(row)} columns, where the first line has {len(first)}"
            )
        for position, (column, _, _) in enumerate(columns):
            value = _number(row[column])
            if value is None:
                hint = "; write the decimal mark as a point" if "," in row[column] else ""
                raise InputError(f"{path}, line {numbers[index]}: {row[column]!r} is not a number{hint}")
            values[index, position] = value
    backwards = np.flatnonzero(np.diff(values[:, 0]) <= 0)
    if increasing and len(backwards):
        raise InputError(f"{path}, line {numbers[backwards[0] + 1]}: the time does not increase")
    return [_in_si(path, values[:, position], unit, kind) for position, (_, unit, kind) in enumerate(columns)]


def _match_header(path: Path, row: list[str], wanted: Sequence[Column]) -> list[tuple[int, str, str]]:
    """For each column found: its position, its unit and its kind. With no header, order alone decides."""
    fewest, most = (sum(column.count[end] for column in wanted) for end in (0, 1))
    found: list[tuple[int, str, str]] = []
    if _is_data(row) and fewest <= len(row) <= most:
        kinds = [
            column.kind
            for column in wanted
            for _ in range(column.count[0] + (len(row) - fewest) * (column.count[1] > column.count[0]))
        ]
        return [(position, "", kind) for position, kind in enumerate(kinds[: len(row)])]
    for column in wanted:
        taken = {position for position, _, _ in found}
        matches = [
            (n, unit, column.kind)
            for n, cell in enumerate(row)
            if n not in taken and (unit := _unit_of(cell, column)) is not None
        ]
        if not column.count[0] <= len(matches) <= column.count[1]:
            raise InputError(
                f"{path} starts with {', '.join(row)[:60]!r}; expected {fewest} columns of numbers, "
                f"or a header such as {','.join(column.example for column in wanted)}"
            )
        found += matches
    return found


def _unit_of(cell: str, column: Column) -> str | None:
    """The heading's unit, which may be empty; or None if it does not name this column."""
    match = _HEADING.fullmatch(cell)
    assert match is not None
    name, unit = match[1], match[2] or match[3] or ""
    if not unit and len(words := re.split(r"[_ ](?=[^_ ]+$)", name)) == 2:
        is_name = [bool(re.fullmatch(column.names, word, re.IGNORECASE)) for word in words]
        # The last word is a unit, unless it is a number or is itself the name.
        if is_name[0] and not is_name[1] and not words[1].isdigit():
            name, unit = words
    return unit if re.fullmatch(column.names, name, re.IGNORECASE) else None


def _in_si(path: Path, values: Array, unit: str, kind: str) -> Array:
    if kind == "temperature difference" and unit in ("C", "°C"):
        return values
    try:
        zero = units.to_si(0.0, unit, kind)
        return values * (units.to_si(1.0, unit, kind) - zero) + zero
    except InputError as error:
        raise InputError(f"{path}, header: {error}") from None


def _is_data(row: list[str]) -> bool:
    return all(_number(cell) is not None for cell in row)


def _read_text(path: Path) -> str:
    with files.open_to_read(path) as file:
        data = file.read()
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{path} is neither a heatpulse record nor text; save it as CSV")
    return text


def _has_data(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not line.lstrip().startswith("#")


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)]


def _number(cell: str) -> float | None:
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) else None
