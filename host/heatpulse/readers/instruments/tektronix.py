"""Tektronix's oscilloscopes, whose settings stand beside the samples or above them."""

from heatpulse.readers.cells import Sheet, is_value
from heatpulse.readers.instruments.layout import Format, Head, Page, at
from heatpulse.readers.instruments.scope import waveforms
from heatpulse.readers.table import Heading

_NAME = "Tektronix export"
_SETTINGS_ROWS = 30
_KEYS = {"Record Length", "Sample Interval", "Horizontal Units", "Vertical Units"}


def _is_beside(head: Head, row: int) -> bool:
    return head[row][0] == "Record Length" and is_value(at(head[row], 3)) and is_value(at(head[row], 4))


def _read_beside(page: Page, top: int) -> list[Sheet]:
    """Five columns to a channel: a setting's name, value and unit, then the time and the sample, already scaled."""
    rows = [page.texts(top + n) for n in range(_SETTINGS_ROWS)]
    headings, clocks = [Heading()] * (len(rows[0]) + 5), {}
    for start in (n for n, cell in enumerate(rows[0]) if cell == "Record Length"):
        settings = {at(row, start): at(row, start + 1) for row in rows}
        headings[start + 3] = Heading("time", settings.get("Horizontal Units") or "s")
        headings[start + 4] = Heading(settings.get("Source", ""), _unit(settings.get("Vertical Units", "")))
        clocks[start + 4] = start + 3
    return waveforms(page.below(top), headings, clocks)


def _is_above(head: Head, row: int) -> bool:
    return head[row][0] == "TIME" and bool(at(head[row], 1)) and len(_KEYS & {at(r, 0) for r in head[:row]}) > 1


def _read_above(page: Page, top: int) -> list[Sheet]:
    """Each setting has its value in its channel's column. Some models repeat the time before every channel."""
    settings = {at(row, 0): row for row in map(page.texts, range(top))}
    across, up = settings.get("Horizontal Units", []), settings.get("Vertical Units", [])
    headings, clocks, time = [], {}, 0
    for index, name in enumerate(page.texts(top)):
        if name == "TIME":
            time = index
        elif name and "Peak Detect" not in name:
            clocks[index] = time
        headings.append(Heading(name, (at(across, index + 1) or "s") if name == "TIME" else _unit(at(up, index))))
    return waveforms(page.below(top + 1), headings, clocks)


def _unit(stated: str) -> str:
    """Some models state none, and then write volts."""
    return stated or "V"


FORMATS = (Format(_NAME, _is_beside, _read_beside), Format(_NAME, _is_above, _read_above))
