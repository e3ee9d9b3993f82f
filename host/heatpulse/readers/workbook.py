"""The sheets of an Excel workbook."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO, StringIO
from typing import Any

from heatpulse.errors import InputError
from heatpulse.readers import foreign, limits
from heatpulse.readers.cells import Sheet

_PACKED, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Rows = Iterable[Sequence[Any]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_PACKED, _OLD))


def read_sheets(data: bytes, name: str) -> list[Sheet]:
    """Every sheet, less its empty rows. Raises `InputError` if the workbook is damaged or beyond the limits."""
    sheets, cells = [], 0
    try:
        with warnings.catch_warnings():
            # Of styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            for title, rows in (_packed_sheets if data.startswith(_PACKED) else _old_sheets)(data, name):
                kept, numbers = [], []
                for number, row in enumerate(rows, 1):
                    limits.require(name, number, limits.ROWS, "rows")
                    limits.require(name, cells := cells + len(row), limits.CELLS, "cells")
                    if any(cell not in (None, "") for cell in row):
                        kept.append(row)
                        numbers.append(number)
                sheets.append(Sheet(title, kept, numbers))
    except InputError:
        raise
    except Exception as error:
        # The libraries raise whatever their parsers meet.
        raise InputError(f"{name} is a damaged or protected workbook ({error}); save it again as xlsx or CSV") from None
    return sheets


def _packed_sheets(data: bytes, name: str) -> Iterator[tuple[str, _Rows]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.require(name, unpacked, limits.WORKBOOK_BYTES, "bytes unpacked")
        if not any(part.endswith("workbook.xml") for part in archive.namelist()):
            raise foreign.packed_error(archive.namelist(), name)
    for sheet in load_workbook(BytesIO(data), read_only=True, data_only=True).worksheets:
        # Some programs state a size that is wrong.
        sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
        yield sheet.title, sheet.iter_rows(values_only=True)


def _old_sheets(data: bytes, _name: str) -> Iterator[tuple[str, _Rows]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=StringIO(), on_demand=True, ragged_rows=True)

    def value(cell: Any) -> object:  # noqa: ANN401
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN) else cell.value

    for title in book.sheet_names():
        yield title, ([value(cell) for cell in row] for row in book.sheet_by_name(title).get_rows())
