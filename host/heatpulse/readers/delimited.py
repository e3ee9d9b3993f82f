"""Text to rows of cells, whatever separates them."""

import csv
import re

from heatpulse.errors import InputError
from heatpulse.readers import limits
from heatpulse.readers.cells import Sheet, is_value

# In order of preference. A space stands for any run of blanks.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*(#(?!N/A)|%|//|!)+\s*")
_SAMPLED_LINES = 60
_HEADING = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]|\s+/\s+\S+)?|[(\[][^)\]]*[)\]]")

# Each with its number in the file.
Lines = list[tuple[int, str]]


def lines_of(text: str, name: str) -> Lines:
    """Those that hold anything. Raises `InputError` if there are none, or beyond the limits."""
    limits.require(name, text.count("\n"), limits.ROWS, "rows")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    if not lines:
        raise InputError(f"{name} is empty")
    limits.require(name, max(len(line) for _, line in lines), limits.LINE_LENGTH, "characters in a line")
    return lines


def split_at(lines: Lines, separator: str, name: str) -> Sheet:
    """Every line as a row, comments too."""
    rows, cells = [], 0
    for _, line in lines:
        rows.append(_split(line, separator, name))
        limits.require(name, cells := cells + len(rows[-1]), limits.CELLS, "cells")
    return Sheet("", rows, [number for number, _ in lines], {";": ",", ",": "."}.get(separator))


def split_lines(lines: Lines, name: str) -> Sheet:
    """By the separator that makes the best table of them."""
    plain = [line for _, line in lines if not _COMMENT.match(line)]
    sample = plain[len(plain) // 3 :: max(len(plain) // _SAMPLED_LINES, 1)]
    separator = max(_SEPARATORS, key=lambda separator: _merit([_split(line, separator, name) for line in sample]))
    width = len(_split(sample[-1], separator, name)) if sample else 0
    rows, numbers, comments, cells = [], [], [], 0
    for number, line in lines:
        comment = _COMMENT.match(line)
        content = line[comment.end() :] if comment else line
        row = _split(content, separator, name)
        limits.require(name, cells := cells + len(row), limits.CELLS, "cells")
        # Among the data a comment is left out; above them it may be the header.
        if comment and (any(map(is_value, row)) or (rows and is_value(rows[-1][-1]) and is_value(rows[-1][0]))):
            comments.append(content)
            continue
        if separator == " " and row and not is_value(row[0]) and not is_value(row[-1]):
            row = _headings(content, width)
        rows.append(row or [""])
        numbers.append(number)
    return Sheet("", rows, numbers, "," if separator == ";" else None, comments)


def _split(line: str, separator: str, name: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None


def _merit(rows: list[list[str]]) -> tuple[int, float]:
    """How many rows hold two values or more, and then the share of cells that are values."""
    counts = [sum(map(is_value, row)) for row in rows]
    filled = sum(bool(cell.strip()) for row in rows for cell in row)
    return round(4 * sum(count >= 2 for count in counts) / max(len(rows), 1)), round(sum(counts) / max(filled, 1), 1)


def _headings(line: str, columns: int) -> list[str]:
    """The headings above columns that blanks separate. A heading may itself hold blanks."""
    ways = [
        re.split(r"\s{2,}|\t", line.strip()),
        _HEADING.findall(line),
        next(csv.reader([line.strip()], delimiter=" ")),
    ]
    return next((way for way in ways if len(way) == columns), ways[1])
