"""A Campbell Scientific logger's TOA5 table: its station, then rows of names, units and processing."""

import numpy as np

from heatpulse.readers.cells import Sheet
from heatpulse.readers.instruments.layout import Format, Head, Page, at, labelled
from heatpulse.readers.table import Heading, Numbers

_BOOKKEEPING = ("TIMESTAMP", "RECORD", "SECONDS", "NANOSECONDS")
# Processing that gives the quantity itself, and that which does at a pinch. The rest are spreads, sums and times.
_READINGS, _EXTREMES = ("smp", "avg", "med", ""), ("min", "max")


def _is_signature(head: Head, row: int) -> bool:
    return head[row][0] == "TOA5" and len(head[row]) > 1


def _read(page: Page, top: int) -> list[Sheet]:
    names, units, processing = (page.texts(top + n) for n in (1, 2, 3))
    data, headings = page.below(top + 4), [labelled(name, at(units, n)) for n, name in enumerate(names)]
    fields = {n: at(processing, n).lower() for n, name in enumerate(names) if name not in _BOOKKEEPING}
    channels = [n for n in fields if fields[n] in _READINGS] or [n for n in fields if fields[n] in _EXTREMES]
    # With no stamp there is only the record's number, whose interval the user must give.
    if (name := next((name for name in ("TIMESTAMP", "SECONDS", "RECORD") if name in names), None)) is None:
        return data.recordings(headings, dict.fromkeys(channels))
    time, times = names.index(name), {}
    headings[time] = Heading(name, "" if name == "RECORD" else "s")
    if name == "SECONDS":
        whole = data.column(time).values
        parts = data.column(names.index("NANOSECONDS")).values * 1e-9 if "NANOSECONDS" in names else 0 * whole
        times[time] = Numbers(np.round(whole - whole[0] + parts - parts[0], 9), "s", is_clock=True)
    elif name == "TIMESTAMP" and not data.column(time).is_clock:
        # A spreadsheet has made numbers of the stamps.
        headings[time] = Heading(name)
    return data.recordings(headings, dict.fromkeys(channels, time), times)


FORMATS = (Format("Campbell TOA5 table", _is_signature, _read),)
