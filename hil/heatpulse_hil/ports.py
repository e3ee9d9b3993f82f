"""The end of the emulated USB cable that pyserial opens."""

import os
import select
import socket
import sys
import tempfile
import time
from typing import Protocol


class Port(Protocol):
    name: str

    def read(self, timeout: float) -> bytes: ...

    def write(self, data: bytes, timeout: float) -> int:
        """Returns how many bytes were taken."""
        ...

    def unplug(self) -> None: ...

    def plug(self) -> None:
        """Comes back under the same name."""
        ...

    def close(self) -> None: ...


class TerminalPort:
    """A pseudo-terminal, which other programs cannot tell from a serial port."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="heatpulse-")
        self.name = os.path.join(self._folder.name, "tty")
        self.plug()

    def plug(self) -> None:
        import tty  # noqa: PLC0415 - Windows has no such module

        # Holding the far end open lets hosts come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        os.symlink(os.ttyname(self._far), self.name)

    def read(self, timeout: float) -> bytes:
        return os.read(self._near, 512) if select.select([self._near], [], [], timeout)[0] else b""

    def write(self, data: bytes, timeout: float) -> int:
        try:
            return os.write(self._near, data) if select.select([], [self._near], [], timeout)[1] else 0
        except BlockingIOError:
            return 0

    def unplug(self) -> None:
        if os.path.islink(self.name):
            os.remove(self.name)
            os.close(self._near)
            os.close(self._far)

    def close(self) -> None:
        self.unplug()
        self._folder.cleanup()


class SocketPort:
    """A loopback socket, for systems without pseudo-terminals. Output with no host attached is dropped."""

    def __init__(self) -> None:
        self._number = 0
        self._host: socket.socket | None = None
        self.plug()
        self.name = f"socket://127.0.0.1:{self._number}"

    def plug(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", self._number))
        self._number = self._listener.getsockname()[1]

    def read(self, timeout: float) -> bytes:
        if not select.select([self._host or self._listener], [], [], timeout)[0]:
            return b""
        if self._host is None:
            self._host = self._listener.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        try:
            data = self._host.recv(512)
        except ConnectionError:
            data = b""
        if not data:
            self._hang_up()
        return data

    def write(self, data: bytes, timeout: float) -> int:
        if self._host is None:
            return len(data)
        try:
            return self._host.send(data) if select.select([], [self._host], [], timeout)[1] else 0
        except ConnectionError:
            self._hang_up()
            return len(data)

    def unplug(self) -> None:
        self._hang_up()
        self._listener.close()

    close = unplug

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
            self._host = None


class UnpluggedPort:
    name = ""

    def read(self, timeout: float) -> bytes:
        time.sleep(timeout)
        return b""

    def write(self, data: bytes, timeout: float) -> int:
        return 0

    def close(self) -> None:
        pass

    plug = unplug = close


def open_port() -> Port:
    return SocketPort() if sys.platform == "win32" else TerminalPort()
