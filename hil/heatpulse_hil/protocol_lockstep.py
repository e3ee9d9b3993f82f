"""A port for a host in the emulator's own process, on which the board and the host take turns.

The board's time stands still from when it hands over its output until the host asks for more. So whatever
the host says in return reaches the board at one virtual time, however busy the machine is.

pyserial finds the host's end of a `lockstep://` port by the names of this module and of `Serial`.
"""

import errno
import threading
from itertools import count

import serial

_numbers = count(1)
_ports: dict[str, "LockstepPort"] = {}
serial.protocol_handler_packages.append("heatpulse_hil")


class LockstepPort:
    """The board's end. It serves one host, once, and loses nothing."""

    def __init__(self) -> None:
        self.name = f"lockstep://{next(_numbers)}"
        self.changed = threading.Condition()
        self.to_board, self.to_host = bytearray(), bytearray()
        self.is_hosts_turn = self.is_closed = False
        self._output = bytearray()
        _ports[self.name] = self

    def read(self, timeout: float) -> bytes:
        """Hands over what was written, and first waits for as long as the host takes over it."""
        with self.changed:
            if self._output:
                self.to_host += self._output
                self._output.clear()
                self.is_hosts_turn = True
                self.changed.notify_all()
                self.changed.wait_for(lambda: self.is_closed or not self.is_hosts_turn)
            if timeout and not self.to_board:
                self.changed.wait(timeout)
            data = bytes(self.to_board)
            self.to_board.clear()
            return data

    def write(self, data: bytes, timeout: float) -> int:
        self._output += data
        return len(data)

    def close(self) -> None:
        """Either end may call it."""
        _ports.pop(self.name, None)
        with self.changed:
            self.is_closed = True
            self.changed.notify_all()

    def unplug(self) -> None:
        raise NotImplementedError("a lockstep port cannot be unplugged")

    plug = unplug


class Serial(serial.SerialBase):
    """The host's end."""

    def open(self) -> None:
        if self.port not in _ports:
            raise serial.SerialException(errno.ENOENT, "no emulator is waiting there")
        self._line = _ports.pop(self.port)
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self._line.close()
        self.is_open = False

    @property
    def in_waiting(self) -> int:
        return len(self._line.to_host)

    def read(self, size: int = 1, /) -> bytes:
        """Asking when nothing is left ends the host's turn."""
        line = self._line
        with line.changed:
            if not line.to_host:
                if line.is_closed:
                    raise serial.SerialException("the emulator has stopped")
                line.is_hosts_turn = False
                line.changed.notify_all()
                line.changed.wait(self.timeout)
            data = bytes(line.to_host[:size])
            del line.to_host[:size]
            return data

    def write(self, data: bytes, /) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        with self._line.changed:
            self._line.to_board += data
            self._line.changed.notify_all()
        return len(data)
