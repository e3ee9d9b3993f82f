"""A preallocated queue of timestamped samples, filled by a hard interrupt and emptied by the main loop."""

from array import array

import micropython
from micropython import const

# Words of the state. The interrupt alone writes the head and the main loop alone the tail: no lock is needed.
_HEAD = const(0)
_TAIL = const(1)
_END = const(2)
_WIDTH = const(3)
_OVERRUNS = const(4)


class Ring:
    def __init__(self, data: bytearray, width: int) -> None:
        self.width = width
        self._data = data
        self._state = array("i", (0, 0, len(data), width, 0))

    @property
    def overruns(self) -> int:
        return self._state[_OVERRUNS]

    def clear(self) -> None:
        """Only while the interrupt is detached."""
        self._state[_HEAD] = self._state[_TAIL] = self._state[_OVERRUNS] = 0

    @micropython.viper
    def push(self, ticks: int, buffer: object) -> bool:
        """Stores the ticks and an SPI reply, less its first byte. A full ring counts an overrun."""
        reply = ptr8(buffer)  # pyright: ignore[reportArgumentType]
        state = ptr32(self._state)
        data = ptr8(self._data)
        head = state[_HEAD]
        width = state[_WIDTH]
        following = head + width
        if following == state[_END]:
            following = 0
        if following == state[_TAIL]:
            state[_OVERRUNS] = state[_OVERRUNS] + 1
            return False
        data[head] = ticks & 0xFF
        data[head + 1] = (ticks >> 8) & 0xFF
        data[head + 2] = (ticks >> 16) & 0xFF
        data[head + 3] = ticks >> 24
        for index in range(4, width):
            data[head + index] = reply[index - 3]
        state[_HEAD] = following
        return True

    @micropython.viper
    def take(self, buffer: object, start: int, limit: int) -> int:
        """Moves samples into buffer[start:limit], oldest first, and returns where they end."""
        block = ptr8(buffer)  # pyright: ignore[reportArgumentType]
        state = ptr32(self._state)
        data = ptr8(self._data)
        head = state[_HEAD]
        tail = state[_TAIL]
        end = state[_END]
        while tail != head and start < limit:
            block[start] = data[tail]
            start += 1
            tail += 1
            if tail == end:
                tail = 0
        state[_TAIL] = tail
        return start
