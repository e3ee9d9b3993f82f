"""PicoLog's export: the time, then up to four statistics of each channel over each interval."""

import re

from heatpulse.readers.cells import Sheet
from heatpulse.readers.instruments.layout import Format, Head, Page
from heatpulse.readers.table import Heading, parse_heading

# In order of preference.
_STATISTICS = ("Ave.", "Last", "Min.", "Max.")
_COLUMN = re.compile(r"(.*) (Ave\.|Last|Min\.|Max\.) \(([^()]*)\)")


def _is_signature(head: Head, row: int) -> bool:
    names = [name for name in head[row][1:] if name]
    channels = sum(bool(_COLUMN.fullmatch(name)) for name in names)
    return 2 * channels > len(names) and not _COLUMN.fullmatch(head[row][0])


def _read(page: Page, top: int) -> list[Sheet]:
    names = page.texts(top)
    columns = {index: found for index, name in enumerate(names) if index and (found := _COLUMN.fullmatch(name))}
    best = min((found[2] for found in columns.values()), key=_STATISTICS.index)
    headings = [parse_heading(name) for name in names]
    for index, found in columns.items():
        headings[index] = Heading(f"{found[1]} {found[2]}", found[3])
    return page.below(top + 1).recordings(headings, {n: 0 for n, found in columns.items() if found[2] == best})


FORMATS = (Format("PicoLog export", _is_signature, _read),)
