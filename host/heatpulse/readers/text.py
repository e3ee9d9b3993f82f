"""Bytes to text."""

import codecs

from heatpulse.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str) -> str:
    """The text, whatever its encoding, with each line end made a newline. Raises `InputError` if it is binary."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    if encoding is None and start.count(0) > len(start) / 3:
        # UTF-16 with no mark: digits and Latin letters have a zero in every other byte.
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not text, nor a binary format that is known; export its data as CSV")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
