"""Clock times as seconds, and stamps that are coarser than the sampling as even steps."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import numpy as np

from heatpulse.arrays import Array
from heatpulse.readers.cells import CLOCK, STAMP, text_of

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
# The places of the year, the month and the day, in each order that a date may have.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
# Coarse stamps take steps of two sizes. One that is rarer than this share is a lost or repeated row instead.
_COMMON = 0.1
# In rows: how far a steady sampling's stamps may turn early or late, as rounding explains it, and with jitter too.
_ROUNDING, _JITTER = 1.05, 2.05
# The rows between the first turn of the stamp and the last fix the interval to one part in as many.
_ENOUGH_ROWS, _FEWEST_ROWS = 150, 50


@dataclass(frozen=True)
class Evened:
    # From the first row.
    times: Array
    words: str
    is_doubtful: bool = False


def read_clock(cells: Sequence[object]) -> tuple[Array, bool]:
    """Each cell's seconds from the first, or NaN; and whether what was read as minutes might be hours."""
    parts = [CLOCK.fullmatch(text_of(cell)) for cell in cells if not isinstance(cell, datetime | timedelta)]
    if len(parts) < len(cells) or not all(parts):
        seconds = np.array([_instant(cell) for cell in cells])
        return np.round(seconds - seconds[0], 6), False
    found = [part for part in parts if part]
    has_hours = [bool(part["hours"] or part["date"] or part["half"]) for part in found]
    seconds = np.array([_time_of_day(part) for part in found])
    if any(has_hours) and not all(has_hours) and not _counts_up(found):
        seconds[np.not_equal(has_hours, has_hours[0])] = np.nan
    if np.isnan(seconds).any():
        return seconds, False
    period, is_two_way = _DAY, False
    if not any(has_hours):
        # Only a fraction, or where the first field turns over, tells minutes from hours.
        firsts = [int(part["minutes"]) for part in found]
        turns = set(pairwise(firsts))
        if (23, 0) in turns:
            seconds = seconds * _MINUTE
        else:
            period, is_two_way = _HOUR, (59, 0) not in turns and not np.any(seconds % 1)
    if (days := _days([part["date"] for part in found])) is not None:
        seconds = seconds + _DAY * days
    elif not is_two_way:
        seconds = np.unwrap(seconds, period=period)
    return np.round(seconds - seconds[0], 6), is_two_way


def evened(stamps: Array, is_clock: bool) -> Evened | None:
    """The times of a steady sampling that these stamps round, or None if they are fine enough or it is not steady."""
    if len(stamps) < _FEWEST_ROWS or np.isnan(stamps).any():
        return None
    direction = 1 if stamps[-1] >= stamps[0] else -1
    stamps, rows = stamps[::direction], np.arange(len(stamps))
    steps = np.round(np.diff(stamps), 6)
    sizes, counts = np.unique(steps, return_counts=True)
    if len(sizes) != 2 or sizes[0] < 0 or counts[0] < _COMMON * len(steps):
        return None
    tick, is_doubtful = sizes[1] - sizes[0], False
    if sizes[0]:
        # Samples every 1.5 s, say, are stamped 1 s and 2 s apart by turns.
        interval, level = np.polyfit(rows, stamps, 1)
        is_steady = np.ptp(stamps - level - interval * rows) <= _ROUNDING * tick
        if not (is_clock and is_steady and counts[1] >= _COMMON * len(steps)):
            return None
    else:
        # The stamp turns within one interval before each of these rows.
        turns = np.flatnonzero(steps) + 1
        if len(turns) < 3 or turns[-1] - turns[0] < _FEWEST_ROWS:
            return None
        interval, level = np.polyfit(turns, stamps[turns], 1)
        scatter = np.ptp(stamps[turns] - level - interval * turns) / interval
        if scatter > _JITTER or max(turns[0], len(rows) - turns[-1]) > tick / interval + _JITTER:
            return None
        is_doubtful = bool(scatter > _ROUNDING or turns[-1] - turns[0] < _ENOUGH_ROWS)
    words = f"the stamps are only to {tick:g} s, so the rows are taken to be {interval:.5g} s apart"
    return Evened((interval * rows)[::direction], words + ", which they show only roughly" * is_doubtful, is_doubtful)


def _instant(cell: object) -> float:
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=UTC).timestamp()
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if STAMP.fullmatch(text_of(cell)):
        with suppress(ValueError, OverflowError):
            return datetime.fromisoformat(text_of(cell)).timestamp()
    # A workbook gives a time as a duration once it passes a day.
    part = CLOCK.fullmatch(text_of(cell))
    return _time_of_day(part) if part and not part["date"] else math.nan


def _time_of_day(part: re.Match[str]) -> float:
    hours, minutes, seconds = int(part["hours"] or 0), int(part["minutes"]), float(part["seconds"].replace(",", "."))
    if not part["hours"] and (part["date"] or part["half"]):
        # After a date, or before AM or PM, two fields are the hour and the minute.
        if seconds % 1 or part["milliseconds"]:
            return math.nan
        hours, minutes, seconds = minutes, int(seconds), 0.0
    if part["half"]:
        hours = hours % 12 + 12 * (part["half"].upper() == "PM")
    return _HOUR * hours + _MINUTE * minutes + seconds + int(part["milliseconds"] or 0) / 1000


def _counts_up(parts: list[re.Match[str]]) -> bool:
    """Whether it is a stopwatch, which shows its hours only once it has any."""
    return not any(part["date"] or part["half"] for part in parts) and not parts[0]["hours"]


def _days(dates: list[str | None]) -> Array | None:
    """Each date's days from the first, in the order of fields that spans the fewest. None if they cannot be read."""
    if not all(dates):
        return None
    fields = {text: re.split("[-/.]", text) for text in set(dates) if text}
    readings = []
    for order in _ORDERS:
        with suppress(ValueError, IndexError, OverflowError):
            numbers = {text: [int(parts[place]) for place in order] for text, parts in fields.items()}
            readings.append({text: date(year or 2000, *rest).toordinal() for text, (year, *rest) in numbers.items()})
    if not readings:
        return None
    best = min(readings, key=lambda days: max(days.values()) - min(days.values()))
    return np.array([best[text] - best[dates[0]] for text in dates], float)
