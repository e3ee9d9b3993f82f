"""PyMeasure's results: comments that name the procedure and its parameters, then columns with units in brackets."""

import re

from heatpulse.readers.cells import Sheet, is_value, text_of
from heatpulse.readers.instruments.layout import Format, Head, Page, at
from heatpulse.readers.table import Heading, parse_heading

_UNIT = re.compile(r"([^()]*?) ?\(([^()]+)\)")


def _is_signature(head: Head, row: int) -> bool:
    """At the row of headings, which follows the comments."""
    follows = row > 0 and at(head[row - 1], 0).startswith("#") and not head[row][0].startswith("#")
    return follows and len(head[row]) > 1 and any(at(above, 0).startswith("#Procedure:") for above in head[:row])


def _read(page: Page, top: int) -> list[Sheet]:
    names, data = page.texts(top), page.below(top + 1)
    data = data.only([n for n, row in enumerate(data.sheet.rows) if row and not text_of(row[0]).startswith("#")])
    headings = [Heading(*found.groups()) if (found := _UNIT.fullmatch(name)) else parse_heading(name) for name in names]
    # A procedure may fill only some of its columns in each row, and chooses their names itself.
    sampled = data.sheet.rows[:: max(len(data.sheet.rows) // 200, 1)]
    filled = [n for n in range(len(names)) if any(n < len(row) and is_value(row[n]) for row in sampled)]
    return data.recordings(headings, dict.fromkeys(filled))


FORMATS = (Format("PyMeasure results", _is_signature, _read),)
