"""`open` and `os` over littlefs, for the firmware under CPython. It has no FAT, so no card can be used."""

import builtins
import errno
import functools
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from littlefs import LittleFS, LittleFSError

from onboard.files import BLOCK_SIZE, Flash


class _Context:
    _flash = Flash()

    def read(self, _config: object, block: int, offset: int, size: int) -> bytearray:
        self._flash.readblocks(block, buffer := bytearray(size), offset)
        return buffer

    def prog(self, _config: object, block: int, offset: int, data: bytes) -> int:
        self._flash.writeblocks(block, data, offset)
        return 0

    def erase(self, _config: object, block: int) -> int:
        return self._flash.ioctl(6, block)

    def sync(self, _config: object) -> int:
        return 0


def _with_os_errors(function: Callable) -> Callable:
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except LittleFSError as error:
            raise OSError(-error.code, error.name) from None
        except FileNotFoundError:
            raise OSError(errno.ENOENT, "no such file") from None

    return call


class _File:
    def __init__(self, file: Any) -> None:
        self._file = file

    def __getattr__(self, name: str) -> Callable:
        return _with_os_errors(getattr(self._file, name))

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _no_fat(_device: object) -> None:
    raise OSError("this runner has no FAT")


def mount() -> None:
    context: Any = _Context()
    files = LittleFS(
        context, block_size=BLOCK_SIZE, block_count=Flash.blocks, read_size=32, prog_size=256, cache_size=1024
    )
    functions = {
        "stat": lambda path: (0,) * 6 + (files.stat(path).size,),
        "statvfs": lambda path: (BLOCK_SIZE, BLOCK_SIZE, Flash.blocks, Flash.blocks - files.used_block_count),
        "ilistdir": lambda path: [(e.name.encode(), 0, 0, e.size) for e in files.scandir(path.decode())],
        "mkdir": files.mkdir,
        "remove": files.remove,
        "rename": files.rename,
    }
    modules: Any = sys.modules
    modules["os"] = SimpleNamespace(**vars(os) | {name: _with_os_errors(call) for name, call in functions.items()})
    modules["vfs"] = SimpleNamespace(VfsFat=_no_fat, mount=None)

    def open_file(path: str, mode: str = "r") -> _File:
        # The library's appending does not create a file, as MicroPython's does.
        with suppress(FileNotFoundError):
            return _File(files.open(path, mode))
        return _File(files.open(path, mode.replace("a", "w")))

    builtins.__dict__["open"] = _with_os_errors(open_file)
