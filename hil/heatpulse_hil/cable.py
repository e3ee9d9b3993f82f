"""Joins the board's virtual time to the host's real time."""

import math
import threading
import time
from collections.abc import Callable

from heatpulse_hil.bench import Bench
from heatpulse_hil.codec import CODEC
from heatpulse_hil.faults import Kind
from heatpulse_hil.ports import Port, UnpluggedPort
from heatpulse_protocol.framing import Decoder

USB_FIFO_SIZE, USB_PACKET_SIZE = 256, 64
# Virtual seconds of silence, outside a run, after which the board is taken to be waiting for the host.
_QUIET = 0.3
# The same, while the board still owes an answer.
_QUIET_WHEN_ASKED = 5.0
# Real seconds that a host may lag before the board, too, finds that it has stopped reading.
_PATIENCE = 5.0


class Cable:
    """During a run, virtual time goes `speed` times as fast as real time, or as fast as it can.

    Between runs it stands still until the host speaks, so that a seed gives the same numbers however
    slow the host is. On a `standing` board it goes on, as a specimen left on a bench goes on cooling.
    """

    def __init__(self, bench: Bench, port: Port, speed: float = math.inf, standing: bool = False) -> None:
        self.closing = threading.Event()
        self.in_run = False
        # While this is set, virtual time never waits for the host, as in a mission.
        self.free_running = False
        # The board hears from the host at least this often, in virtual seconds.
        self.interval = 0.025
        # Told the notes of each run as it begins.
        self.on_run: Callable[[bytes], None] = lambda notes: None
        # Told when the cable is plugged in again, which resets the bus.
        self.on_plug: Callable[[], None] = lambda: None
        # The size of the packet that ends what was last sent, or 0 after a reset of the bus.
        self.last_packet = 0
        self._unplugged: Port | None = None
        self._bench = bench
        self._port = port
        self._speed = speed
        self._standing = standing
        self._fifo = b""
        self._host_lags = False
        self._decoder = Decoder(CODEC)
        self._quiet_at = _QUIET
        self._paced = (0.0, time.monotonic())
        self._stood = 0.0

    def elapsed(self) -> float:
        """A clock for the host's patience: virtual seconds, and real ones for as long as those stand still."""
        return self._bench.now + self._stood

    @property
    def room(self) -> int:
        return max(USB_FIFO_SIZE - len(self._fifo), 0)

    @property
    def is_suspended(self) -> bool:
        """The RP2040 cannot tell a pulled cable from a host that sleeps: in both, the bus falls silent."""
        return self._unplugged is not None or Kind.HOST_SLEEPS in self._bench.active

    def send(self, data: bytes) -> None:
        self.last_packet = len(data) % USB_PACKET_SIZE or USB_PACKET_SIZE
        self._quiet_at = self._bench.now + _QUIET
        self._fifo += data
        for message in self._decoder.feed(data):
            if message.name == "header" and not self.in_run:
                self.on_run(message["notes"])
            if message.name in ("header", "end"):
                self.in_run = message.name == "header"
        self._flush()

    def receive(self) -> bytes:
        self._flush()
        if Kind.HOST_SLEEPS in self._bench.active:
            return b""
        if self.in_run or self._standing or self.free_running:
            data = self._port.read(self._time_in_hand())
        elif self._unplugged or self._bench.now < self._quiet_at:
            return self._port.read(0.001) if self._unplugged else b""
        else:
            data = self._await_host()
        if data:
            self._quiet_at = self._bench.now + _QUIET_WHEN_ASKED
        return data

    def board_restarted(self) -> None:
        self.in_run = False
        self._fifo, self.last_packet = b"", 0
        self._quiet_at = self._bench.now + _QUIET

    def close(self) -> None:
        port, self._port = self._unplugged or self._port, UnpluggedPort()
        port.close()

    def _flush(self) -> None:
        if Kind.UNPLUGGED in self._bench.active and not self._unplugged:
            self._unplugged, self._port = self._port, UnpluggedPort()
            self._unplugged.unplug()
        elif self._unplugged and Kind.UNPLUGGED not in self._bench.active:
            self._port, self._unplugged = self._unplugged, None
            self._port.plug()
            self._fifo, self.last_packet = b"", 0
            self.on_plug()
        while self._fifo and not self.is_suspended and Kind.HOST_STALLS not in self._bench.active:
            taken = self._write()
            self._host_lags = not taken
            if not taken:
                return
            self._fifo = self._fifo[taken:]

    def _write(self) -> int:
        give_up = time.monotonic() + _PATIENCE
        while not (taken := self._port.write(self._fifo, 0 if self._host_lags else 0.05)):
            if self._host_lags or self.closing.is_set() or time.monotonic() > give_up:
                break
        return taken

    def _time_in_hand(self) -> float:
        """How long virtual time must wait for real time."""
        speed = self._speed if self.in_run or self.free_running or self._speed < math.inf else 1.0
        real = time.monotonic()
        due = self._paced[1] + (self._bench.now - self._paced[0]) / speed
        # Time lost to a slow machine is not made up in a rush.
        self._paced = (self._bench.now, max(due, real - 0.1))
        return max(due - real, 0.0)

    def _await_host(self) -> bytes:
        data = b""
        while not (data or self.closing.is_set() or self.free_running):
            data = self._port.read(0.05)
            self._stood += 0.05
        while data and not data.endswith(b"\0") and (more := self._port.read(0.05)):
            data += more
        self._paced = (self._bench.now, time.monotonic())
        return data
