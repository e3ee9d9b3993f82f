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
        self._view = memoryview(data)
        self._state = array("i", (0, 0, len(data), width, 0))

    @property
    def overruns(self) -> int:
        return self._state[_OVERRUNS]

    def clear(self) -> None:
        """Only while the interrupt is detached."""
        self._state[_HEAD] = self._state[_TAIL] = self._state[_OVERRUNS] = 0

    @micropython.viper
    def push(self, ticks: int, buffer: object) -> bool:
        """Stores the ticks and an SPI reply, less its first byte: ten bytes or more in all. A full ring overruns."""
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
        # Unrolled: a loop here would cost a tenth of the interrupt's time.
        data[head + 4] = reply[1]
        data[head + 5] = reply[2]
        data[head + 6] = reply[3]
        data[head + 7] = reply[4]
        data[head + 8] = reply[5]
        data[head + 9] = reply[6]
        index = 10
        while index < width:
            data[head + index] = reply[index - 3]
            index += 1
        state[_HEAD] = following
        return True

    def take(self, block: memoryview, start: int) -> int:
        """Moves as many samples as fit into the block from `start`, oldest first, and returns where they end."""
        state = self._state
        head, tail, size = state[_HEAD], state[_TAIL], state[_END]
        while tail != head and start < len(block):
            count = min((head if head > tail else size) - tail, len(block) - start)
            # A slice is copied by the machine, ten times faster than by a loop in viper.
            block[start : start + count] = self._view[tail : tail + count]
            start += count
            tail = (tail + count) % size
        state[_TAIL] = tail
        return start
