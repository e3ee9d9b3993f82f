"""The parts of `machine` that only logging needs. They load when asked for, since they take the firmware's heap."""

from onboard import wire
from onboard.core import core


class ADC:
    def __init__(self, channel: int) -> None:
        self._channel = channel

    def read_u16(self) -> int:
        return int.from_bytes(core.ask(wire.ADC, self._channel), "little") << 4


class UART:
    def __init__(self, number: int, baudrate: int, tx: object, txbuf: int, rxbuf: int) -> None:
        self._buffer = bytearray(txbuf)
        self._byte_us = 10_000_000 / baudrate
        self._empty_at = 0

    def write(self, data: bytes) -> int:
        """What the buffer has no room for is lost."""
        waiting = max(self._empty_at - core.now, 0)
        size = min(len(data), len(self._buffer) - int(waiting / self._byte_us))
        self._empty_at = core.now + waiting + int(size * self._byte_us)
        core.tell(wire.UART, 0, data[:size])
        return size
