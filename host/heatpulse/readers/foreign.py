"""Files that cannot be read, named for what they are, with what to do."""

import re
from collections.abc import Sequence

from heatpulse.errors import InputError

_AS_CSV = "export its data as CSV"
_FROM_SCOPE = "save the waveform as CSV, on the instrument or in its maker's software"
_UNPACK = "unpack it, and give the files inside"
_NO_DATA = "give the file of data that it was made from"
# A pattern for a file's first bytes, what it then is, and what to do.
_SIGNATURES = (
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|II\*\0|MM\0\*", "an image", _NO_DATA),
    (rb"%PDF-", "a PDF document", _NO_DATA),
    (rb"\{\\rtf", "a document in rich text", "save it as plain text"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a compressed archive", _UNPACK),
    (rb"metadata\.json\0|PicoLog for Windows", "PicoLog's own recording", "open it in PicoLog, and export it as CSV"),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "write its data with writematrix, or pass arrays to heatpulse.fit"),
    (rb"\x89HDF\r\n", "an HDF5 file", f"{_AS_CSV}, or pass arrays to heatpulse.fit"),
    (rb"\x93NUMPY", "a NumPy array", "load it, and pass its columns to heatpulse.fit"),
    (rb"PAR1", "a Parquet table", _AS_CSV),
    (rb"SQLite format 3", "an SQLite database", _AS_CSV),
    (rb"CPYU?A ", "an Origin project", "export the worksheet as CSV"),
    (rb"TDSh", "the index of a TDMS file", "give the .tdms file beside it"),
    (rb"RSRC\r\n", "a LabVIEW program", "give the .lvm or .tdms file that it wrote"),
    (rb'"TOB[123]"', "a Campbell logger's binary table", "convert it to TOA5 with CardConvert"),
    (rb"..:WFM#00|:WFMP(RE)?:", "a Tektronix binary waveform", _FROM_SCOPE),
    (rb"AG\d\d..\0|AG\d\d...\0", "a Keysight binary waveform", _FROM_SCOPE),
    (rb"RG0\d|[\xa1\xa5]\xa5[\0\xa4]|\x01\xff\xff\xff", "a Rigol binary waveform", _FROM_SCOPE),
    (rb".{0,20}WAVEDESC", "a LeCroy binary waveform", _FROM_SCOPE),
    (rb"version https://git-lfs", "a pointer to a file in Git LFS", "fetch the file itself with `git lfs pull`"),
)
_TEXTS = (
    (r"(?i)\s*<(!doctype html|html)", "a web page", "download the file itself, or save the page's table as CSV"),
    (r"\s*<\?xml", "XML, but not a Hot Disk batch", _AS_CSV),
    (r'\s*(\[\s*)?\{\s*"', "JSON", f"{_AS_CSV}, or pass arrays to heatpulse.fit"),
)
# A part that a zip file holds, in the same way.
_PARTS = (
    ("content.xml", "an OpenDocument file", "save it as xlsx or CSV"),
    ("xl/workbook.bin", "a binary Excel workbook", "save it as xlsx or CSV"),
    ("Index/Document.iwa", "an Apple Numbers file", "export it as xlsx or CSV"),
    ("word/document.xml", "a Word document", "copy its table into a spreadsheet"),
    ("ppt/presentation.xml", "a PowerPoint file", _NO_DATA),
)


def refuse_binary(data: bytes, name: str) -> None:
    for pattern, kind, remedy in _SIGNATURES:
        if re.match(pattern, data, re.DOTALL):
            raise _error(name, kind, remedy)


def refuse_text(text: str, name: str) -> None:
    for pattern, kind, remedy in _TEXTS:
        if re.match(pattern, text[:1000]):
            raise _error(name, kind, remedy)


def packed_error(parts: Sequence[str], name: str) -> InputError:
    """For a zip file that is no workbook."""
    known = ((kind, remedy) for part, kind, remedy in _PARTS if part in parts)
    return _error(name, *next(known, ("a zip archive", _UNPACK)))


def _error(name: str, kind: str, remedy: str) -> InputError:
    return InputError(f"{name} is {kind}, which cannot be read; {remedy}")
