"""The emulated processor's clock.

Only calls into the emulated modules take virtual time. Up to the bench's `horizon` nothing outside
can change, so the clock moves without asking.
"""

import struct

from onboard import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REQUEST_SIZE, _REPLY_SIZE = struct.calcsize(wire.REQUEST), struct.calcsize(wire.REPLY)
_QUEUE_SIZE = 160
NEVER = 1 << 60


class Core:
    def start(self, reader: "Any", writer: "Any", start: int) -> None:
        self.now = self.horizon = start
        self.watchdog_deadline = 0
        # Who takes each pin's stamps, and who reads the converter's replies from the pipe.
        self.stamped = {}
        self.fill: Any = None
        self.driven = self.high = self.reset_reason = 0
        self.timer: Any = None
        self.timer_due = NEVER
        self.host_input = b""
        self.usb_room = self.usb_packet = 0
        self.flags = 0
        self.interrupt_character = -1
        self._reader = reader
        self._writer = writer
        # Used again and again: garbage made here would have the firmware's collector take half of the emulator's time.
        self._queue, self._reply = memoryview(bytearray(_QUEUE_SIZE)), bytearray(_REPLY_SIZE)
        self._queued = 0
        self._to_raise: BaseException | None = None
        self._in_callback = False

    def tell(self, operation: int, argument: int = 0, payload: "Any" = b"") -> None:
        size, unread = len(payload), len(self.host_input)
        if self._queued + _REQUEST_SIZE + size > _QUEUE_SIZE:
            self._flush()
        struct.pack_into(
            wire.REQUEST, self._queue, self._queued, operation, self.now, self.watchdog_deadline, argument, size, unread
        )
        self._queued = start = self._queued + _REQUEST_SIZE
        if start + size > _QUEUE_SIZE:
            self._flush()
            self._writer.write(payload)
        elif size:
            self._queued += size
            self._queue[start : self._queued] = payload

    def ask(self, operation: int, argument: int = 0, payload: "Any" = b"") -> bytes:
        self.tell(operation, argument, payload)
        self._flush()
        if self._reader.readinto(self._reply) < _REPLY_SIZE:
            raise SystemExit
        fields = struct.unpack(wire.REPLY, self._reply)
        self.now, self.horizon, self.flags, self.usb_room, self.usb_packet, self.driven, self.high = fields[:7]
        typed, stamps, replies, size = fields[7:]
        if typed:
            self._take_input(self._reader.read(typed))
        for _ in range(stamps // 5):
            pin, ticks = struct.unpack("<BI", self._reader.read(5))
            self.stamped[pin](ticks)
        if replies:
            self.fill(self._reader, replies)
        data = self._reader.read(size) if size else b""
        if self.flags & wire.RAISE_EXCEPTION:
            self._to_raise = RuntimeError("injected")
        if self.flags & wire.RAISE_INTERRUPT:
            self._to_raise = KeyboardInterrupt()
        return data

    def spend(self, microseconds: int) -> None:
        until = self.now + microseconds
        if until >= self.horizon:
            self.ask(wire.SLEEP, until)
        self.now = max(self.now, until)

    def sleep(self, microseconds: int) -> None:
        """Lets soft timers run as well, and pending exceptions rise."""
        until = self.now + microseconds
        self.run_timer(until)
        self.spend(max(until - self.now, 0))
        if self._to_raise is not None:
            error, self._to_raise = self._to_raise, None
            raise error

    def run_timer(self, until: int) -> None:
        while self.timer_due <= until and not self._in_callback:
            self.spend(max(self.timer_due - self.now, 0))
            self._in_callback = True
            try:
                self.timer.fire()
            finally:
                self._in_callback = False

    def _flush(self) -> None:
        if self._queued:
            self._writer.write(self._queue[: self._queued])
        self._queued = 0

    def _take_input(self, data: bytes) -> None:
        if self.interrupt_character >= 0 and bytes((self.interrupt_character,)) in data:
            self.host_input = b""
            self._to_raise = KeyboardInterrupt()
        else:
            self.host_input += data


core = Core()
