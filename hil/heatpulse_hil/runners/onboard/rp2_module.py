"""`rp2`, as far as the firmware uses it. The bench does what the programs would, and this hands over the results."""

from onboard import time_module, wire
from onboard.core import core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIFO_DEPTH = 4
_CALL_US = 3
_channels = []


class PIO:
    OUT_LOW = OUT_HIGH = 0


def asm_pio(**settings: object) -> "Any":
    """A program is known by its name alone."""
    return lambda program: program.__name__


class StateMachine:
    def __init__(self, number: int) -> None:
        self.is_active = False
        self._program = self._pin = None
        self._stamps = []

    def init(self, program: str, frequency: int = 0, in_base: "Any" = None, **pins: object) -> None:
        self.active(0)
        self._program, self._pin = program, in_base.number
        self._stamps.clear()

    def active(self, level: int) -> None:
        if self._program == "stamp" and bool(level) != self.is_active:
            # The converter is read only if DMA takes these stamps to a reader that is running.
            reader = _target_of(self)
            core.stamped[self._pin] = self._take_stamp
            task = 0 if not level else wire.READ if reader and reader.is_active else wire.STAMP
            uptime = (time_module.uptime_us & 0x3FFFFFFF).to_bytes(4, "little")
            core.ask(wire.WATCH, (self._pin or 0) << 2 | task, uptime)
        self.is_active = bool(level)

    def rx_fifo(self) -> int:
        core.spend(_CALL_US)
        return len(self._stamps)

    def get(self) -> int:
        return self._stamps.pop(0)

    def _take_stamp(self, ticks: int) -> None:
        if len(self._stamps) < _FIFO_DEPTH:
            self._stamps.append(ticks)


class DMA:
    channel = write = 0
    registers = ()

    def __init__(self) -> None:
        self.source = self.target = None
        self.is_active = False
        self._at = 0
        _channels.append(self)

    def pack_ctrl(self, **fields: object) -> None:
        pass

    def config(self, read: object, write: "Any", count: int, ctrl: object, trigger: bool = False) -> None:
        self.source, self.target, self._at = read, write, 0
        self.active(trigger)

    def active(self, level: int) -> None:
        self.is_active = bool(level)
        if level and isinstance(self.target, bytearray):
            core.fill = self._fill

    @property
    def count(self) -> int:
        """Of the channel that fills a ring: the halfwords to its end."""
        core.spend(_CALL_US)
        return (len(self.target or b"") - self._at) // 2

    def _fill(self, reader: "Any", size: int) -> None:
        ring = memoryview(self.target or b"")
        while size:
            count = min(size, len(ring) - self._at)
            reader.readinto(ring[self._at : self._at + count])
            self._at, size = (self._at + count) % len(ring), size - count


def _target_of(machine: StateMachine) -> "Any":
    for channel in _channels:
        if channel.source is machine and channel.is_active:
            return channel.target
    return None
