"""Plain CSV: a column of times and a column of temperatures."""

import codecs
import csv
import math
import re
from pathlib import Path

import numpy as np

from heatpulse import files, units
from heatpulse.arrays import Array
from heatpulse.errors import InputError

_HEADING = re.compile(
    r"\s*(.*?)(?:\s*[(\[](.*)[)\]]|\s*/\s*(\S+)|[_ ](?![Rr]ise|[Tt]ime|[Tt]emp|[Ii]ncrease|T\b)([^\s_]+))?\s*",
    re.DOTALL,
)
_TIME_NAMES = re.compile(r"t|.*time.*|seconds", re.IGNORECASE)
_TEMPERATURE_NAMES = re.compile(r".*temp.*|.*rise.*|(d|Δ|delta)?[_ ]?t", re.IGNORECASE)


def read_table(path: Path) -> tuple[Array, Array]:
    """Times in seconds and temperatures in kelvin. Only the temperatures' differences matter."""
    lines = [(number, line) for number, line in enumerate(_read_text(path).splitlines(), 1) if _has_data(line)]
    if not lines:
        raise InputError(f"{path} is empty")
    delimiter = next((mark for mark in "\t;," if mark in lines[-1][1]), " ")
    reader = csv.reader((line.strip() for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        first = next(reader)
        columns, scales = _read_header(path, first)
        rows = [] if columns else [first]
        rows += reader
    except csv.Error as error:
        raise InputError(f"{path} is not CSV: {error}") from None
    values = np.empty((len(rows), 2))
    numbers = [number for number, _ in lines[len(lines) - len(rows) :]]
    for index, row in enumerate(rows):
        if len(_trimmed(row)) != len(_trimmed(first)):
            raise InputError(
                f"{path}, line {numbers[index]}: {len(row)} columns, where the first line has {len(first)}"
            )
        for position, column in enumerate(columns or (0, 1)):
            value = _number(row[column])
            if value is None:
                hint = "; write the decimal mark as a point" if "," in row[column] else ""
                raise InputError(f"{path}, line {numbers[index]}: {row[column]!r} is not a number{hint}")
            values[index, position] = value
    backwards = np.flatnonzero(np.diff(values[:, 0]) <= 0)
    if len(backwards):
        raise InputError(f"{path}, line {numbers[backwards[0] + 1]}: the time does not increase")
    return values[:, 0] * scales[0], values[:, 1] * scales[1]


def _read_header(path: Path, row: list[str]) -> tuple[tuple[int, int] | None, tuple[float, float]]:
    """The columns of time and temperature, or None if the row is data; and their units in SI."""
    row = _trimmed(row)
    if len(row) == 2 and all(_number(cell) is not None for cell in row):
        return None, (1.0, 1.0)
    headings = [match for cell in row if (match := _HEADING.fullmatch(cell))]
    times = [n for n, heading in enumerate(headings) if heading[1] != "T" and _TIME_NAMES.fullmatch(heading[1])]
    temperatures = [
        n for n, heading in enumerate(headings) if n not in times and _TEMPERATURE_NAMES.fullmatch(heading[1])
    ]
    if len(times) != 1 or len(temperatures) != 1:
        raise InputError(
            f"{path} starts with {', '.join(row)[:60]!r}; expected two columns of numbers, "
            "or a header with one time and one temperature, such as time_s,temperature_rise_K"
        )
    time_unit, unit = (next(filter(None, headings[n].groups()[1:]), "") for n in (times[0], temperatures[0]))
    try:
        kelvin = 1.0 if unit in ("C", "°C") else units.to_si(1.0, unit, "temperature difference")
        return (times[0], temperatures[0]), (units.to_si(1.0, time_unit, "time"), kelvin)
    except InputError as error:
        raise InputError(f"{path}, header: {error}") from None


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
