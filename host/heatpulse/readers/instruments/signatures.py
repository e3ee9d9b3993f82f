"""Which instrument wrote a table, by its first rows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from heatpulse.readers.cells import Sheet, text_of
from heatpulse.readers.instruments import keithley, keysight, lvm, picolog, pymeasure, rigol, scope, tektronix, toa5
from heatpulse.readers.instruments.layout import Format, Page

HEAD_ROWS = 150
_FORMATS: tuple[Format, ...] = tuple(
    one
    for module in (lvm, toa5, pymeasure, keithley, tektronix, rigol, keysight, scope, picolog)
    for one in module.FORMATS
)


def find_reader(rows: Sequence[Sequence[Any]]) -> Callable[[Sheet, str], list[Sheet]] | None:
    """What reads a sheet that begins with these rows, given its name for messages; or None if no format is known."""
    head = [[text_of(cell) for cell in row] for row in rows]
    for known in _FORMATS:
        if (top := next((n for n, row in enumerate(head) if row and known.is_signature(head, n)), None)) is not None:
            return partial(_read, known, top)
    return None


def _read(known: Format, top: int, sheet: Sheet, source: str) -> list[Sheet]:
    return known.read(Page(sheet, source, known.name), top)
