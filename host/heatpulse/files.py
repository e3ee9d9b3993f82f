"""Opening files so that nothing is overwritten, and every failure names its cause."""

from itertools import count
from pathlib import Path
from typing import BinaryIO

from heatpulse.errors import InputError


def check_new(path: Path) -> None:
    """Fails early, before any work is spent on a file that cannot be made."""
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists and is never overwritten; choose another name with --out")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; make it, or choose another with --out")


def create(path: Path) -> BinaryIO:
    check_new(path)
    try:
        return path.open("xb")
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}; choose another name with --out") from None


def first_free(stem: str, suffix: str) -> Path:
    return next(path for number in count(1) if not (path := Path(f"{stem}-{number}{suffix}")).exists())


def open_to_read(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
