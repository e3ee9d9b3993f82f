"""A Keithley meter's buffer: a row for each reading, with its unit, the source's value, and its time in some form."""

from dataclasses import replace

import numpy as np

from heatpulse.readers import limits
from heatpulse.readers.cells import Sheet, text_of
from heatpulse.readers.instruments.layout import Format, Head, Page, at
from heatpulse.readers.table import Heading, Numbers

_TIMES = ("Relative Time", "Time", "Seconds", "Timestamp", "Time Stamp")
_FRACTION = "Fractional Seconds"


def _is_signature(head: Head, row: int) -> bool:
    names = head[row]
    is_buffer = at(head[0], 0) == "Style" or {"Relative Time", _FRACTION, "Range Digits"} & set(names)
    return bool(is_buffer) and "Reading" in names and at(names, names.index("Reading") + 1) == "Unit"


def _read(page: Page, top: int) -> list[Sheet]:
    names, data = page.texts(top), page.below(top + 1)
    if not (found := [names.index(name) for name in _TIMES if name in names]):
        raise page.error("holds no times; save the buffer again, with relative times")
    time, reading = found[0], names.index("Reading")
    times = _times(data, names, time)
    # A scan, or a change of function, leaves readings of several kinds in the one column.
    keys = [reading + 1, *(n for n, name in enumerate(names) if name == "Channel")]
    kinds: dict[tuple[str, ...], list[int]] = {}
    for number, row in enumerate(data.sheet.rows):
        if len(row) > max(keys):
            kinds.setdefault(tuple(text_of(row[n]) for n in keys), []).append(number)
    if len(kinds) > 1:
        return _scanned(data, kinds, times, reading)
    first, headings = data.texts(0), [Heading(name) for name in names]
    channels = [n for n, name in enumerate(names) if name in ("Reading", "Value") and at(names, n + 1) == "Unit"]
    for index in channels:
        headings[index] = Heading(names[index], at(first, index + 1))
    headings[time] = Heading(names[time], "s")
    return data.recordings(headings, dict.fromkeys(channels, time), {time: times})


def _times(data: Page, names: list[str], time: int) -> Numbers:
    whole = data.column(time)
    if whole.is_two_way:
        raise data.error("has lost the seconds of its times; give the file as the meter saved it")
    if names[time] not in ("Time", "Seconds") or _FRACTION not in names:
        return whole
    fractions = data.column(names.index(_FRACTION)).values
    return Numbers(np.round(whole.values - whole.values[0] + fractions - fractions[0], 9), "s", is_clock=True)


def _scanned(data: Page, kinds: dict[tuple[str, ...], list[int]], times: Numbers, reading: int) -> list[Sheet]:
    """A row for each whole sweep, with a time and a reading for each channel."""
    sweeps = min(map(len, kinds.values()))
    if len(kinds) > limits.CHANNELS or max(map(len, kinds.values())) > sweeps + 1:
        listed = ", ".join(" ".join(reversed(kind)) for kind in list(kinds)[:4])
        raise data.error(f"holds readings of several kinds ({listed}) that are no scan; keep one run in a buffer")
    values, places = data.column(reading).values, [rows[:sweeps] for rows in kinds.values()]
    rows = np.column_stack([column[own] for own in places for column in (times.values, values)]).tolist()
    page = data.only(places[0])
    headings = [one for unit, *channel in kinds for one in (Heading("time", "s"), Heading(" ".join(channel), unit))]
    own_times = {2 * n: replace(times, values=times.values[own]) for n, own in enumerate(places)}
    clocks = {index + 1: index for index in own_times}
    return replace(page, sheet=replace(page.sheet, rows=rows)).recordings(headings, clocks, own_times)


FORMATS = (Format("Keithley buffer", _is_signature, _read),)
