"""Keysight's meters, scanners and Infiniium oscilloscopes. An InfiniiVision's export is the common kind, in `scope`."""

import re
from dataclasses import replace

from heatpulse import units
from heatpulse.readers.cells import Sheet
from heatpulse.readers.instruments.layout import Format, Head, Page, at, counted
from heatpulse.readers.instruments.scope import waveforms
from heatpulse.readers.table import Heading, Numbers

# A scanner's channel, as in "101 <centre> (C)" or "Chan 101 (VDC)".
_CHANNEL = re.compile(r"((?:Chan )?\d{3,4}\b[^()]*?) ?\(([^()]+)\)[^()]*")
_SCAN = re.compile(r"Scan|Sweep #|Scan Sweep Time.*")
# A cell that holds a separator is a whole row, split at the wrong mark.
_KEY_AND_VALUE = re.compile(r"(\w+): ?([^\t;|]+)")
_UNITS = {"ADC": "A"}


def _is_log(head: Head, row: int) -> bool:
    return head[row][:2] == ["Reading #", "Reading"]


def _read_log(page: Page, top: int) -> list[Sheet]:
    """A meter's log numbers its readings from 1, and gives their interval but not their unit."""
    settings, data = dict(_settings(page, top)), page.below(top + 1)
    if not (interval := settings.get("sample interval")):
        return data.recordings([Heading("Reading #"), Heading("Reading")], {1: 0})
    times = counted(data.column(0).values - 1, 0.0, page.interval(interval[0], "sample interval"))
    return data.recordings([Heading("Reading #", "s"), Heading("Reading")], {1: 0}, {0: Numbers(times)})


def _is_scan(head: Head, row: int) -> bool:
    names = head[row]
    has_time = any("time" in name.lower() for name in names[:2])
    return bool(_SCAN.fullmatch(names[0])) and has_time and any(map(_CHANNEL.fullmatch, names))


def _read_scan(page: Page, top: int) -> list[Sheet]:
    """A row for each sweep, with columns of alarms among the channels. Each channel may have its own stamp."""
    headings, clocks, time = [], {}, 0
    for index, name in enumerate(page.texts(top)):
        channel = _CHANNEL.fullmatch(name)
        if "time" in (channel[2] if channel else name).lower():
            time = time or index
            headings.append(Heading(name, "s"))
        elif channel and "time" not in units.kinds_of(channel[2]):
            clocks[index] = time
            headings.append(Heading(channel[1], _UNITS.get(channel[2], channel[2])))
        else:
            headings.append(Heading(name))
    return page.below(top + 1).recordings(headings, clocks)


def _is_infiniium(head: Head, row: int) -> bool:
    return head[row][0].rstrip(":") == "Data" and _has_time_base(head[:row])


def _has_time_base(rows: Head) -> bool:
    return {"xinc", "xorg"} <= {_setting(row)[0] for row in rows if row}


def _read_infiniium(page: Page, top: int) -> list[Sheet]:
    """The rows hold times and samples, or samples alone."""
    settings = dict(_settings(page, top))
    # The type of the numbers may have a row of its own.
    data = page.below(top + 1 + ("precision" in " ".join(page.texts(top + 1))))
    unit, stated = at(settings.get("xunits", []), 0) or "s", settings.get("yunits") or ["V"]
    width = len(data.texts(0))
    has_times = width > len(stated)
    if has_times and len(stated) == 1:
        stated = stated * (width - 1)
    headings = [Heading(f"channel {n}", own) for n, own in enumerate(stated, 1)]
    if has_times:
        return waveforms(data, [Heading("time", unit), *headings], dict.fromkeys(range(1, len(headings) + 1), 0))
    start, interval = at(settings.get("xorg", []), 0), at(settings.get("xinc", []), 0)
    return data.timed(headings, page.number(start, "XOrg"), page.interval(interval, "XInc"), unit)


def _is_tagged(head: Head, row: int) -> bool:
    return head[row][0].startswith("Time Tags") and _has_time_base(head[:row])


def _read_tagged(page: Page, top: int) -> list[Sheet]:
    """A column of times stands before each waveform. A channel that is named again is a later segment: another run."""
    stated = [values for key, values in _settings(page, top) if key in ("units", "xunits", "yunits")]
    if len(stated) != 2:
        raise page.error("does not state the units of both its axes; export it again")
    (x_units, y_units), data = stated, page.below(top + 1)
    names = page.texts(top)[1::2]
    if not names:
        raise page.error("has no channel; record the run again")
    data.require_room(len(names))
    headings: list[Heading] = []
    segments: dict[int, dict[int, int]] = {}
    for place, name in enumerate(names):
        headings += [Heading("time", at(x_units, place)), Heading(name, at(y_units, place))]
        segments.setdefault(names[: place + 1].count(name), {})[2 * place + 1] = 2 * place
    sheets = []
    for number, clocks in segments.items():
        name = f"{page.sheet.name} {number}".strip() if len(segments) > 1 else page.sheet.name
        sheets += waveforms(replace(data, sheet=replace(data.sheet, name=name)), headings, clocks)
    return sheets


def _settings(page: Page, top: int) -> list[tuple[str, list[str]]]:
    """In the file's order, since a key may stand twice."""
    return [_setting(row) for row in map(page.texts, range(top)) if row]


def _setting(row: list[str]) -> tuple[str, list[str]]:
    """The key in lower case, and its values. The first may share the key's cell, as in "XInc:0.01"."""
    if shared := _KEY_AND_VALUE.fullmatch(row[0]):
        return shared[1].lower(), [shared[2], *row[1:]]
    return row[0].rstrip(": ").lower(), row[1:]


FORMATS = (
    Format("Keysight meter's log", _is_log, _read_log),
    Format("Keysight scan", _is_scan, _read_scan),
    Format("Keysight Infiniium export", _is_infiniium, _read_infiniium),
    Format("Keysight Infiniium export", _is_tagged, _read_tagged),
)
