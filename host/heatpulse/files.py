"""Opening files so that nothing is overwritten. Every failure is an `InputError` that names its cause."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal

from heatpulse.errors import InputError

if TYPE_CHECKING:
    from heatpulse.arrays import Array

PLOT_FORMATS = ("png", "svg", "pdf")
_ROWS_AT_A_TIME = 50_000


def check_new(path: Path, formats: Sequence[str] = ()) -> None:
    """Raises `InputError` unless the file is new, has a folder and ends in one of any `formats`. Call it early."""
    if formats and path.suffix[1:].lower() not in formats:
        raise InputError(f"{path} must end in one of {', '.join('.' + name for name in formats)}")
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists and is never overwritten; choose another name")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; make it, or choose another")


def create(path: Path) -> BinaryIO:
    check_new(path)
    return _open(path, "xb", "create", "; choose another name")


def write_bytes(path: Path, data: bytes) -> None:
    with whole_file(path) as file:
        file.write(data)


def write_columns(path: Path, columns: "Mapping[str, Array]") -> None:
    write_pieces(path, list(columns), [list(columns.values())])


def write_pieces(path: Path, headings: list[str], pieces: "Iterable[Sequence[Array]]") -> int:
    """Writes a new CSV file from the columns of one stretch of rows after another. Returns the number of rows."""
    line, written = ",".join(["%.10g"] * len(headings)) + "\n", 0
    with whole_file(path) as file:
        file.write(",".join(headings).encode() + b"\n")
        for columns in pieces:
            for start in range(0, len(columns[0]), _ROWS_AT_A_TIME):
                rows = zip(*(column[start : start + _ROWS_AT_A_TIME].tolist() for column in columns), strict=True)
                file.write("".join([line % row for row in rows]).encode())
            written += len(columns[0])
    return written


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A new file, which is removed again unless all of it gets written."""
    file = create(path)
    try:
        with file:
            yield file
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        raise


def first_free(stem: str, suffix: str) -> Path:
    return next(path for number in count(1) if not (path := Path(f"{stem}-{number}{suffix}")).exists())


def open_to_append(path: Path) -> BinaryIO:
    return _open(path, "ab", "add to")


def open_to_read(path: Path) -> BinaryIO:
    return _open(path, "rb", "read")


def _open(path: Path, mode: Literal["xb", "ab", "rb"], verb: str, remedy: str = "") -> BinaryIO:
    try:
        return path.open(mode)
    except OSError as error:
        raise InputError(f"cannot {verb} {path}: {error.strerror}{remedy}") from None
