"""Opening files so that nothing is overwritten, and every failure names its cause."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from heatpulse.errors import InputError

if TYPE_CHECKING:
    from heatpulse.arrays import Array

_ROWS_AT_A_TIME = 50_000


def check_new(path: Path) -> None:
    """Fails early, before any work is spent on a file that cannot be made."""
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
    """As CSV, a slice at a time, so that a long table needs little memory."""
    line = ",".join(["%.10g"] * len(columns)) + "\n"
    with whole_file(path) as file:
        file.write(",".join(columns).encode() + b"\n")
        for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_A_TIME):
            rows = zip(*(column[start : start + _ROWS_AT_A_TIME].tolist() for column in columns.values()), strict=True)
            file.write("".join(map(line.__mod__, rows)).encode())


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
