"""What MicroPython has built in and CPython lacks."""

import builtins
import gc
import traceback
from collections.abc import Callable
from typing import Any


def const(value: int) -> int:
    return value


def viper(function: Callable) -> Callable:
    return function


class RingIO:
    def __init__(self, size: int) -> None:
        # MicroPython counts the size, and one byte more, in 16 bits.
        self._size = max((size + 1) % 0x10000 - 1, 0)
        self._data = bytearray()

    def any(self) -> int:
        return len(self._data)

    def write(self, data: bytes) -> int:
        taken = data[: self._size - len(self._data)]
        self._data += taken
        return len(taken)

    def read(self, size: int) -> bytes:
        data = bytes(self._data[:size])
        del self._data[:size]
        return data

    def readinto(self, buffer: bytearray, size: int | None = None) -> int:
        data = self.read(len(buffer) if size is None else size)
        buffer[: len(data)] = data
        return len(data)


def print_exception(error: BaseException, stream: Any) -> None:
    stream.write("".join(traceback.format_exception(error)))


def install(free_heap: int) -> None:
    # Viper's pointers index the buffer that they are made from.
    builtins.__dict__.update(
        ptr8=lambda buffer: buffer, ptr16=lambda buffer: memoryview(buffer).cast("H"), ptr32=lambda buffer: buffer
    )
    # CPython's heap has no bound, so it always claims the same.
    gc.__dict__.update(mem_free=lambda: free_heap, threshold=lambda size: None)
