"""Writes to the USB serial port that cannot block.

A pulled cable, like a host that sleeps, only suspends the bus. MicroPython then polls the port as writable although its
FIFO is full, and a write never returns (1.25) or spins for 500 ms (from 1.26.1). So a write is made only into an empty
FIFO, which it always fits. That is known from the USB controller, which shows the size of the latest packet: each write
ends in a short packet, of another size than the one before.
"""

import sys

from machine import mem32
from micropython import RingIO, const

# TinyUSB's transmit FIFO, as MicroPython configures it, and a full-speed packet.
_FIFO_SIZE = const(256)
_PACKET_SIZE = const(64)
# The same on the RP2040 and the RP2350: the buffer control of endpoint 2 to the host, and the number of the last frame.
_BUFFER_CONTROL = 0x50100090
_FRAME = 0x50110048
_LENGTH = const(0x3FF)
_AVAILABLE = const(0x400)
_FRAME_MASK = const(0x7FF)
# MicroPython sends whatever the FIFO holds 16 frames after a host opens the port.
_IDLE_FRAMES = const(20)


class UsbPort:
    def __init__(self) -> None:
        self._chunk = memoryview(bytearray(_FIFO_SIZE))
        self._write = sys.stdout.buffer.write
        self._awaited = self._shown = -1
        self._idle_since: int | None = None

    def is_clear(self) -> bool:
        """Whether all that was written has left the FIFO."""
        control = mem32[_BUFFER_CONTROL]
        self._shown = control & _LENGTH
        if self._shown == self._awaited:
            return True
        if control & _AVAILABLE:
            self._idle_since = None
            return False
        # After a reset of the bus the awaited packet never shows. A live bus that carries nothing proves as much.
        frame = mem32[_FRAME]
        if self._idle_since is None:
            self._idle_since = frame
        if (frame - self._idle_since) & _FRAME_MASK < _IDLE_FRAMES:
            return False
        self._awaited = self._shown
        return True

    def write_from(self, queue: RingIO) -> int:
        """Only just after `is_clear`. The queue must end between frames, where a zero more does no harm."""
        chunk, shown = self._chunk, self._shown
        size = queue.readinto(chunk, _FIFO_SIZE - 1 - (shown == _PACKET_SIZE - 1))
        while size % _PACKET_SIZE == 0 or size % _PACKET_SIZE == shown:
            chunk[size] = 0
            size += 1
        self._awaited = size % _PACKET_SIZE
        self._idle_since = None
        self._write(chunk[:size])
        return size
