"""Frames over the USB serial port. Sending only queues, so a slow host holds up nothing."""

import select
import sys

from heatpulse_firmware.memory import INCOMING, QUEUE, QUEUE_SIZE
from heatpulse_firmware.packing import pack, unpack
from heatpulse_firmware.stuffing import stuff, unstuff
from heatpulse_protocol.framing import DELIMITER, Codec, Decoder, encode_body
from heatpulse_protocol.messages import MAX_FRAME_SIZE, UNSEQUENCED, Message, next_sequence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035 - MicroPython's stubs keep it here

CODEC = Codec(pack, unpack, stuff, unstuff)
# Samples may not use this much of the queue: it is kept for replies and a run's end.
_RESERVE = MAX_FRAME_SIZE + 512
# Each turn of the main loop writes this much, which must outrun the fastest stream.
_CHUNK = 2048
_READ_LIMIT = 64


class Link:
    def __init__(self) -> None:
        self.writing = False
        # Gets a copy of each frame's body.
        self.tap: Callable[[bytes | memoryview], None] | None = None
        self._queue = QUEUE
        self._chunk = bytearray(_CHUNK)
        self._unwritten = memoryview(self._chunk)[:0]
        self._sequence = UNSEQUENCED
        # A repeated command must reach the dispatcher, which repeats its reply.
        self._decoder = Decoder(CODEC, drop_repeats=False, buffer=INCOMING)
        self._byte = bytearray(1)
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)

    def backlog(self) -> int:
        return self._queue.any() + len(self._unwritten)

    def send(self, name: str, fields: dict, urgent: bool = True) -> bool:
        """A frame with no room is dropped whole. It still takes a number, so the host sees the gap."""
        sequence = next_sequence(self._sequence)
        body = encode_body(CODEC, name, sequence, fields)
        self._sequence = sequence
        if self.tap:
            self.tap(body)
        if self._queue.any() + len(body) + 2 > QUEUE_SIZE - (0 if urgent else _RESERVE):
            return False
        for part in (DELIMITER, body, DELIMITER):
            self._queue.write(part)
        return True

    def has_input(self) -> bool:
        return _ready(self._readable)

    def receive(self) -> "list[Message] | tuple":
        if not self.has_input():
            return ()
        data = bytearray()
        # A read blocks until it is filled, and a poll promises only one byte.
        while len(data) < _READ_LIMIT and self.has_input():
            sys.stdin.buffer.readinto(self._byte)
            data.extend(self._byte)
        return self._decoder.feed(bytes(data))

    def transmit(self) -> bool:
        """Returns whether anything was written. May block for a second, with `writing` set meanwhile."""
        if not self.backlog() or not _ready(self._writable):
            return False
        if not self._unwritten:
            self._unwritten = memoryview(self._chunk)[: self._queue.readinto(self._chunk)]
        self.writing = True
        try:
            written = sys.stdout.buffer.write(self._unwritten) or 0
        finally:
            self.writing = False
        self._unwritten = self._unwritten[written:]
        return written > 0


def _ready(poller: "select.poll") -> bool:
    for _ in poller.ipoll(0):
        return True
    return False
