"""Any file that is not a record, as sheets."""

from pathlib import Path

from heatpulse import files
from heatpulse.readers import foreign, hotb, limits
from heatpulse.readers.cells import Sheet
from heatpulse.readers.delimited import lines_of, split_at, split_lines
from heatpulse.readers.instruments import tdms
from heatpulse.readers.instruments.signatures import HEAD_ROWS, find_reader
from heatpulse.readers.text import decode
from heatpulse.readers.workbook import is_workbook, read_sheets

# An instrument has its own, but a spreadsheet may have saved the file again.
_SEPARATORS = (",", "\t", ";", "|")


def read_document(path: Path) -> list[Sheet]:
    """A workbook's sheets, an instrument's runs, or a text table as one sheet without a name.

    A format that is known by its signature is read by its own rules. Raises `InputError` for a file that is none.
    """
    name = str(path)
    with files.open_to_read(path) as file:
        limits.require(name, path.stat().st_size, limits.TEXT_BYTES, "bytes")
        data = file.read(limits.TEXT_BYTES)
    if is_workbook(data):
        return [found for sheet in read_sheets(data, name) for found in _of_workbook(sheet, name)]
    if tdms.is_tdms(data):
        return tdms.read(data, name)
    foreign.refuse_binary(data, name)
    return _of_text(decode(data, name), name)


def _of_workbook(sheet: Sheet, name: str) -> list[Sheet]:
    read = find_reader(sheet.rows[:HEAD_ROWS])
    return read(sheet, f"{name}, {sheet.name}") if read else [sheet]


def _of_text(text: str, name: str) -> list[Sheet]:
    if hotb.is_batch(text):
        return hotb.read(text, name)
    foreign.refuse_text(text, name)
    lines = lines_of(text, name)
    for separator in _SEPARATORS:
        if read := find_reader(split_at(lines[:HEAD_ROWS], separator, name).rows):
            return read(split_at(lines, separator, name), name)
    return [split_lines(lines, name)]
