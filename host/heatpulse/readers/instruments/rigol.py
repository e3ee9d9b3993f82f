"""Rigol's oscilloscopes. Their older exports are the common kind, in `scope`."""

import re

from heatpulse.readers.cells import Sheet
from heatpulse.readers.instruments.layout import Format, Head, Page, at, counted
from heatpulse.readers.instruments.scope import waveforms
from heatpulse.readers.table import Heading, Numbers

_NAME = "Rigol export"
# The newer models join a channel to its unit, as in CH1V.
_CHANNEL = re.compile(r"((?:CH|MATH|REF)\d+)\(?([A-Za-z]+)\)?")
_SETTING = re.compile(r"(t0|tInc)\s*=\s*(\S+?)s?")


def _is_sequence(head: Head, row: int) -> bool:
    return head[row][0] == "X" and {"Start", "Increment"} <= set(head[row])


def _read_sequence(page: Page, top: int) -> list[Sheet]:
    """X counts the samples, not always from zero, and the second row gives the time's start and increment."""
    names, second, data = page.texts(top), page.texts(top + 1), page.below(top + 2)
    start = page.number(at(second, names.index("Start")), "Start")
    interval = page.interval(at(second, names.index("Increment")), "Increment")
    channels = range(1, names.index("Start"))
    headings = [Heading("X", "s"), *(Heading(names[n], at(second, n)) for n in channels)]
    times = Numbers(counted(data.column(0).values, start, interval))
    return data.recordings(headings, dict.fromkeys(channels, 0), {0: times})


def _is_memory(head: Head, row: int) -> bool:
    return bool(_CHANNEL.fullmatch(head[row][0])) and any(cell.startswith("tInc") for cell in head[row])


def _read_memory(page: Page, top: int) -> list[Sheet]:
    """The rows hold no time; the header ends with t0 and tInc."""
    names = page.texts(top)
    settings = {found[1]: found[2] for name in names if (found := _SETTING.fullmatch(name))}
    start, interval = page.number(settings.get("t0", ""), "t0"), page.interval(settings.get("tInc", ""), "tInc")
    return page.below(top + 1).timed([_heading(name) for name in names if "=" not in name], start, interval)


def _is_screen(head: Head, row: int) -> bool:
    return head[row][0] == "Time(s)" and bool(_CHANNEL.fullmatch(at(head[row], 1)))


def _read_screen(page: Page, top: int) -> list[Sheet]:
    headings = [Heading("Time", "s"), *map(_heading, page.texts(top)[1:])]
    return waveforms(page.below(top + 1), headings, dict.fromkeys(range(1, len(headings)), 0))


def _heading(name: str) -> Heading:
    return Heading(*found.groups()) if (found := _CHANNEL.fullmatch(name)) else Heading(name)


FORMATS = (
    Format(_NAME, _is_sequence, _read_sequence),
    Format(_NAME, _is_memory, _read_memory),
    Format(_NAME, _is_screen, _read_screen),
)
