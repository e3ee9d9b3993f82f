"""Opening files so that nothing is overwritten, and every failure names its cause."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from heatpulse.errors import InputError

if TYPE_CHECKING:
    from heatpulse.arrays import Array

PLOT_FORMATS = ("png", "svg", "pdf")
_ROWS_AT_A_TIME = 50_000


def check_new(path: Path, formats: Sequence[str] = ()) -> None:
    """Fails early, before any work is spent on a file that cannot be made."""
    if formats and path.suffix[1:].lower() not in formats:
        raise InputError(f"{path} must end in one of {', '.join('.' + name for name in formats)}")
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists and is never overwritten; choose another name")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; make it, or choose another")


def create(path: Path) -> BinaryIO:
    check_new(path)
    try:
        return path.open("xb")
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}; choose another name") from None


def write_bytes(path: Path, data: bytes) -> None:
    with whole_file(path) as file:
        file.write(data)


def write_columns(path: Path, columns: "Mapping[str, Array]") -> None:
    write_pieces(path, list(columns), [list(columns.values())])


def write_pieces(path: Path, headings: list[str], pieces: "Iterable[Sequence[Array]]") -> int:
    """As CSV, from the columns of one stretch of rows after another. Returns the number of rows."""
    line, count = ",".join(["%.10g"] * len(headings)) + "\n", 0
    with whole_file(path) as file:
        file.write(",".join(headings).encode() + b"\n")
        for columns in pieces:
            for start in range(0, len(columns[0]), _ROWS_AT_A_TIME):
                rows = zip(*(column[start : start + _ROWS_AT_A_TIME].tolist() for column in columns), strict=True)
                file.write("".join(map(line.__mod__, rows)).encode())
            count += len(columns[0])
    return count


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
    try:
        return path.open("ab")
    except OSError as error:
        raise InputError(f"cannot add to {path}: {error.strerror}") from None


def open_to_read(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
