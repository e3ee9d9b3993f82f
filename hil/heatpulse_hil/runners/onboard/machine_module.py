"""`machine`, as far as the firmware uses it."""

from onboard import wire
from onboard.core import NEVER, core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CALL_US = 3
_EIO = 5
_WATCHDOG_CLEAR = 0x40058000 + 0x3000


class Pin:
    IN = 0
    OUT = 1
    PULL_UP = 1
    IRQ_FALLING = 4

    def __init__(self, number: int, mode: int = -1, pull: int = -1, value: "int | None" = None) -> None:
        self._number = number
        if mode == Pin.OUT and value is not None:
            self(value)

    def __call__(self, level: int) -> None:
        core.tell(wire.PIN, self._number << 1 | bool(level))
        core.spend(_CALL_US)

    def irq(self, handler: "Any", trigger: int = IRQ_FALLING, hard: bool = False) -> None:
        core.fallen &= ~(1 << self._number)
        if handler is None:
            core.handlers.pop(self._number, None)
        else:
            core.handlers[self._number] = (handler, self, hard)


class SPI:
    def __init__(self, bus: int, baudrate: int, polarity: int = 0, phase: int = 0, **pins: Pin) -> None:
        self._byte_us = 8_000_000 // baudrate
        core.tell(wire.SPI_MODE, polarity << 1 | phase)

    def write_readinto(self, data: bytes, reply: bytearray) -> None:
        received = core.ask(wire.SPI, 0, data)
        for index in range(len(reply)):
            reply[index] = received[index]
        core.spend(_CALL_US + self._byte_us * len(data))


class I2C:
    def __init__(self, bus: int, freq: int = 400_000, **pins: Pin) -> None:
        self._byte_us = 9_000_000 // freq

    def writeto(self, address: int, data: bytes) -> None:
        self._transfer(wire.I2C_WRITE, address, data)

    def readfrom(self, address: int, size: int) -> bytes:
        return self._transfer(wire.I2C_READ, address, bytes(size))[:size]

    def _transfer(self, operation: int, address: int, data: bytes) -> bytes:
        core.spend(self._byte_us * (len(data) + 1))
        reply = core.ask(operation, address, data)
        if core.flags & wire.NOT_ACKNOWLEDGED:
            raise OSError(_EIO)
        return reply


class Timer:
    """One soft, periodic timer."""

    PERIODIC = 1

    def __init__(self, number: int, period: int, mode: int, callback: "Any") -> None:
        self._period_us = period * 1000
        self._callback = callback
        core.timer = self
        core.timer_due = core.now + self._period_us

    def fire(self) -> None:
        core.timer_due = core.now + self._period_us
        self._callback(self)

    def deinit(self) -> None:
        core.timer_due = NEVER


class WDT:
    def __init__(self, timeout: int) -> None:
        self._timeout_us = timeout * 1000
        self.feed()

    def feed(self) -> None:
        core.watchdog_deadline = core.now + self._timeout_us


class _Memory:
    def __setitem__(self, address: int, value: int) -> None:
        if (address, value) != (_WATCHDOG_CLEAR, 1 << 30):
            raise NotImplementedError("only the watchdog's enable bit is emulated")
        core.watchdog_deadline = 0


mem32 = _Memory()


def disable_irq() -> bool:
    was_masked, core.masked = core.masked, True
    return was_masked


def enable_irq(was_masked: bool) -> None:
    core.masked = was_masked


def reset() -> None:
    core.ask(wire.RESET)
