"""Any file that is not a record, as sheets."""

from pathlib import Path

from heatpulse import files
from heatpulse.readers import limits
from heatpulse.readers.cells import Sheet
from heatpulse.readers.delimited import split_text
from heatpulse.readers.text import decode
from heatpulse.readers.workbook import is_workbook, read_sheets


def read_document(path: Path) -> list[Sheet]:
    """A workbook's sheets, or a text file as one without a name. Raises `InputError` for any other file."""
    with files.open_to_read(path) as file:
        limits.require(str(path), path.stat().st_size, limits.TEXT_BYTES, "bytes")
        data = file.read(limits.TEXT_BYTES)
    if is_workbook(data):
        return read_sheets(data, str(path))
    return [split_text(decode(data, str(path)), str(path))]
