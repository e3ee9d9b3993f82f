"""Standard input and output, and `select`, as they behave on a Pico's USB serial port."""

from onboard import wire
from onboard.core import core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN = 1
POLLOUT = 4
_WRITE_TIMEOUT_MS = 500
_PACKET_SIZE = 64
_BYTE_US = 2
_READY = (None,)


class Serial:
    @property
    def buffer(self) -> "Serial":
        return self

    def readinto(self, buffer: bytearray) -> int:
        size = len(buffer)
        while len(core.host_input) < size:
            core.sleep(1000)
        buffer[:] = core.host_input[:size]
        core.host_input = core.host_input[size:]
        core.spend(10)
        return size

    def write(self, data: "Any") -> int:
        if isinstance(data, str):
            data = data.replace("\n", "\r\n").encode()
        written = self._write_once(data)
        # The stream layer tries once more after a short write.
        if 0 < written < len(data):
            written += self._write_once(data[written:])
        return written

    def _write_once(self, data: "Any") -> int:
        written = 0
        while written < len(data):
            # MicroPython 1.25 takes a suspended port for one whose FIFO can be overwritten, and tries for ever.
            while core.flags & wire.USB_SUSPENDED and not core.usb_room:
                core.spend(1000)
            for _ in range(_WRITE_TIMEOUT_MS):
                if core.usb_room >= min(len(data) - written, _PACKET_SIZE):
                    break
                core.sleep(1000)
            size = min(len(data) - written, core.usb_room)
            if not size:
                break
            core.ask(wire.USB_WRITE, 0, data[written : written + size])
            core.spend(_BYTE_US * size)
            written += size
        return written


class poll:  # noqa: N801 - the name that `select` gives it
    def register(self, stream: Serial, events: int) -> None:
        self._events = events

    def ipoll(self, timeout: int) -> tuple:
        is_writable = core.usb_room or core.flags & wire.USB_SUSPENDED
        return _READY if (core.host_input if self._events == POLLIN else is_writable) else ()
