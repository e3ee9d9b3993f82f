"""What oscilloscopes of several makes share: a row of channels over a row of units, and times with few digits."""

import re
from collections.abc import Mapping

import numpy as np

from heatpulse.readers.cells import Sheet
from heatpulse.readers.instruments.layout import Format, Head, Page, at
from heatpulse.readers.table import Heading, Numbers

# Rigol's, Keysight's and Siglent's headings for the time.
_AXIS = re.compile(r"|x|x\(\w+\)|x-axis|source", re.IGNORECASE)


def waveforms(data: Page, headings: list[Heading], clocks: Mapping[int, int]) -> list[Sheet]:
    """An oscilloscope samples steadily, so times that are printed too coarsely are put back on their line."""
    times = {}
    for index in set(clocks.values()):
        printed = data.column(index).values
        rows = np.flatnonzero(~np.isnan(printed))
        steps = np.diff(printed[rows])
        if len(rows) < 10 or steps.min() < 0 or not steps.max() > 1.1 * steps.min():
            continue
        # The digits are significant ones, so the times near zero are the most exact.
        weights = 1 / np.maximum(np.abs(printed[rows]), steps.max())
        line = np.polyval(np.polyfit(rows, printed[rows], 1, w=weights), np.arange(len(printed)))
        if np.all(np.abs(line - printed)[rows] <= 0.01 * np.abs(printed[rows]) + 0.01 * steps.mean()):
            times[index] = Numbers(line)
    return data.recordings(headings, clocks, times)


def _is_signature(head: Head, row: int) -> bool:
    is_units = head[row][0].lower() == "second" and at(head[row], 1) not in ("", "Value")
    return row > 0 and is_units and bool(_AXIS.fullmatch(at(head[row - 1], 0)))


def _read(page: Page, top: int) -> list[Sheet]:
    names, units = page.texts(top - 1), page.texts(top)
    clocks, time = {}, 0
    for index, unit in enumerate(units):
        if unit.lower() == "second":
            time = index
        elif unit:
            clocks[index] = time
    return waveforms(page.below(top + 1), [Heading(at(names, n), unit) for n, unit in enumerate(units)], clocks)


FORMATS = (Format("oscilloscope export", _is_signature, _read),)
