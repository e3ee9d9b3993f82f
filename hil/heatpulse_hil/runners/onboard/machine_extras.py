"""The parts of `machine` that only logging needs. They load when asked for, since they take the firmware's heap."""

from onboard import wire
from onboard.core import core
from onboard.machine_module import Pin

_FIRST_ANALOG_PIN = 26


class ADC:
    def __init__(self, source: "int | Pin") -> None:
        """Given a channel's number, MicroPython leaves its pin as the reset did: pulled down."""
        self._argument = 2 * source + 1 if isinstance(source, int) else 2 * (source.number - _FIRST_ANALOG_PIN)

    def read_u16(self) -> int:
        return int.from_bytes(core.ask(wire.ADC, self._argument), "little") << 4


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
