"""The emulated processor's clock and interrupts.

Only calls into the emulated modules take virtual time. Up to the bench's `horizon` nothing outside
can change, so the clock moves without asking.
"""

import struct

from onboard import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_INTERRUPT_LATENCY_US = 20
_REQUEST_SIZE, _REPLY_SIZE = struct.calcsize(wire.REQUEST), struct.calcsize(wire.REPLY)
_QUEUE_SIZE = 160
NEVER = 1 << 60


class Core:
    def start(self, reader: "Any", writer: "Any", heap: "Any", start: int) -> None:
        self.now = self.horizon = start
        self.watchdog_deadline = 0
        self.handlers = {}
        self.fallen = self.driven = self.high = self.reset_reason = 0
        self.masked = False
        self.in_interrupt = False
        self.timer: Any = None
        self.timer_due = NEVER
        self.host_input = b""
        self.usb_room = self.usb_packet = 0
        self.flags = 0
        self.interrupt_character = -1
        self.heap = heap
        self._reader = reader
        self._writer = writer
        # Used again and again: garbage made here would have the firmware's collector take half of the emulator's time.
        self._queue, self._reply = memoryview(bytearray(_QUEUE_SIZE)), bytearray(_REPLY_SIZE)
        self._queued = 0
        self._to_raise: BaseException | None = None
        self._in_callback = False

    def tell(self, operation: int, argument: int = 0, payload: "Any" = b"") -> None:
        # The emulation may allocate where the interrupt handler that called it may not.
        if self.in_interrupt:
            self.heap.heap_unlock()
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
        if self.in_interrupt:
            self.heap.heap_lock()

    def ask(self, operation: int, argument: int = 0, payload: "Any" = b"") -> bytes:
        self.tell(operation, argument, payload)
        if self.in_interrupt:
            self.heap.heap_unlock()
        self._flush()
        if self._reader.readinto(self._reply) < _REPLY_SIZE:
            raise SystemExit
        fields = struct.unpack(wire.REPLY, self._reply)
        (
            self.now,
            self.horizon,
            self.flags,
            self.usb_room,
            self.usb_packet,
            fallen,
            self.driven,
            self.high,
            typed,
            size,
        ) = fields
        self.fallen |= fallen
        if typed:
            self._take_input(self._reader.read(typed))
        data = self._reader.read(size) if size else b""
        if self.flags & wire.RAISE_EXCEPTION:
            self._to_raise = RuntimeError("injected")
        if self.flags & wire.RAISE_INTERRUPT:
            self._to_raise = KeyboardInterrupt()
        if self.in_interrupt:
            self.heap.heap_lock()
        return data

    def spend(self, microseconds: int) -> None:
        """Lets time pass, and hard interrupts run."""
        until = self.now + microseconds
        if not (self.in_interrupt or self.masked):
            while self.fallen or until >= self.horizon:
                if self.fallen:
                    self._interrupt()
                if until < self.horizon or (self.now > until and self.now < self.horizon):
                    break
                self.ask(wire.SLEEP, max(until, self.now))
        self.now = max(self.now, until)

    def sleep(self, microseconds: int) -> None:
        """Lets soft timers run as well, and pending exceptions rise."""
        until = self.now + microseconds
        while self.timer_due <= until and not self._in_callback:
            self.spend(max(self.timer_due - self.now, 0))
            self._in_callback = True
            try:
                self.timer.fire()
            finally:
                self._in_callback = False
        self.spend(max(until - self.now, 0))
        if self._to_raise is not None:
            error, self._to_raise = self._to_raise, None
            raise error

    def _flush(self) -> None:
        if self._queued:
            self._writer.write(self._queue[: self._queued])
        self._queued = 0

    def _interrupt(self) -> None:
        fallen, self.fallen = self.fallen, 0
        for number in self.handlers:
            if fallen >> number & 1:
                handler, pin, hard = self.handlers[number]
                self.now += _INTERRUPT_LATENCY_US
                self._call(handler, pin, hard)

    def _call(self, handler: "Any", pin: object, hard: bool) -> None:
        if not hard:
            raise NotImplementedError("only hard pin interrupts are emulated")
        self.in_interrupt = True
        self.heap.heap_lock()
        try:
            handler(pin)
        finally:
            self.heap.heap_unlock()
            self.in_interrupt = False

    def _take_input(self, data: bytes) -> None:
        if self.interrupt_character >= 0 and bytes((self.interrupt_character,)) in data:
            self.host_input = b""
            self._to_raise = KeyboardInterrupt()
        else:
            self.host_input += data


core = Core()
