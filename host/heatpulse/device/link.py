"""Commands to a board, and frames from it."""

import contextlib
import random
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Self

from serial import SerialTimeoutException

from heatpulse.codec import CODEC
from heatpulse.device.ports import open_port, port_with, serial_number_on
from heatpulse.errors import InputError, InstrumentError
from heatpulse.records.writer import RecordWriter
from heatpulse_protocol.framing import DELIMITER, Decoder, encode
from heatpulse_protocol.messages import LAST_SEQUENCE, PROTOCOL_VERSION, Message, next_sequence

# Seconds of silence after which a board is given up. It reports four times a second during a run.
PATIENCE = 5.0
# A command is sent again this often until it is answered, and sooner after a spoiled frame.
_RESENDING, _SPOILED_RESENDING = 1.0, 0.05
# In bytes: how much is read before it is decoded, and how much is kept to be searched for MicroPython's prompt.
_LONGEST_READ, _TAIL = 1 << 16, 1024

Clock = Callable[[], float]


class UnpluggedError(InstrumentError):
    """The port has gone, which a reset of the board also causes."""


class Link:
    """An open port, and the `info` of the board that was greeted on it. Any call may raise `InstrumentError`.

    `patience` is the seconds of silence to put up with, by `clock`. `any_version` accepts a board of another protocol.
    """

    def __init__(
        self, port: str, patience: float = PATIENCE, any_version: bool = False, clock: Clock | None = None
    ) -> None:
        self.clock = clock or time.monotonic
        self.port = port
        self.patience = patience
        # Every byte from the board goes here before it is decoded.
        self.record: RecordWriter | None = None
        self._any_version = any_version
        self._serial = open_port(port)
        self._serial_number = None if "://" in port else serial_number_on(port)
        self._decoder = Decoder(CODEC)
        self._inbox: deque[Message] = deque()
        self._last_bytes = b""
        self._reopenings = 0
        # An emulated board that serves this host alone, and loses nothing. Each byte takes it time, so for a seed
        # to give one result, neither chance nor the wall clock may decide what is sent.
        self._in_lockstep = port.startswith("lockstep://")
        # Any other board remembers recent numbers, so those of the last host must not be used again.
        self._random = random.Random(0 if self._in_lockstep else None)
        self._sequence = self._random.randint(1, LAST_SEQUENCE)
        try:
            self.info = self.greet()
        except BaseException:
            self._serial.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    @property
    def next_command(self) -> int:
        """The number that the next command will carry. A run is known by its command's."""
        return next_sequence(self._sequence)

    @property
    def losses(self) -> int:
        """A count that grows whenever frames may have been lost."""
        return self._decoder.missing_frames + self._decoder.rejected_frames + self._reopenings

    def greet(self) -> Message:
        """Returns the board's description of itself."""
        info = self._request("hello", {"protocol": PROTOCOL_VERSION})
        if info["protocol"] != PROTOCOL_VERSION and not self._any_version:
            remedy = "upgrade heatpulse" if info["protocol"] > PROTOCOL_VERSION else "run `heatpulse board deploy`"
            raise InstrumentError(
                f"the board speaks protocol {info['protocol']} (firmware {info['firmware']}) "
                f"and this host protocol {PROTOCOL_VERSION}; {remedy}"
            )
        return info

    def reopen(self) -> None:
        """Opens the port anew after an `UnpluggedError`, and renews `info`."""
        self.__exit__()
        self.port = port_with(self._serial_number) or self.port
        self._serial = open_port(self.port)
        self._reopenings += 1
        self._take(DELIMITER)
        self.info = self.greet()

    def command(self, name: str, **fields: object) -> None:
        self.ask(name, **fields)

    def ask(self, name: str, **fields: object) -> dict[str, Any]:
        """Returns the values in the answer. Raises `InputError` if the board refuses."""
        answer = self._request(name, fields)
        if (refusal := answer.fields.get("error")) is not None:
            raise InputError(f"the board refused: {refusal}")
        return answer.fields.get("values", {})

    def send(self, name: str) -> None:
        """Sends a command once, and does not wait for the answer."""
        self._write(self._encode(name, {}))

    def receive(self) -> list[Message]:
        """Returns the frames that have come, except answers to commands. It waits only briefly."""
        if not self._inbox:
            self._read()
        messages = list(self._inbox)
        self._inbox.clear()
        return messages

    def _request(self, name: str, fields: dict[str, Any]) -> Message:
        """Sends a command until it is answered or the patience is spent. The board carries out only one copy."""
        frame, give_up = self._encode(name, fields), self.clock() + self.patience
        # A second `quit` would reach the REPL, where its code is Ctrl-D and starts the firmware again.
        interval = self.patience if name == "quit" or self._in_lockstep else min(_RESENDING, self.patience / 4)
        while self.clock() < give_up:
            self._write(frame)
            resend = min(self.clock() + interval, give_up)
            # A board that is known to be slow would be buried under copies.
            interval = min(2 * interval, max(interval, self.patience / 10))
            rejected = self._decoder.rejected_frames
            while self.clock() < resend:
                for message in self._read():
                    if message.fields.get("command") == self._sequence:
                        return message
                # That may have been the answer.
                if self._decoder.rejected_frames > rejected:
                    resend = min(resend, self.clock() + _SPOILED_RESENDING)
        if b">>>" in self._last_bytes:
            raise InstrumentError(
                f"{self.port} shows MicroPython's prompt, so the firmware is not running; reset it, or deploy"
            )
        raise InstrumentError(f"the board on {self.port} stays silent; reset it, or run `heatpulse board deploy`")

    def _encode(self, name: str, fields: dict[str, Any]) -> bytes:
        while True:
            self._sequence = next_sequence(self._sequence)
            try:
                frame = encode(CODEC, name, self._sequence, fields)
            except ValueError as error:
                raise InputError(str(error)) from None
            # A board that is just starting would take this byte for Ctrl-C.
            if name != "hello" or b"\x03" not in frame:
                return frame
            self._sequence = self._random.randint(1, LAST_SEQUENCE)

    def _write(self, frame: bytes) -> None:
        try:
            self._serial.write(frame)
        except SerialTimeoutException:
            # The board is there, but not reading. It will skip the part of the frame that it got.
            pass
        except OSError:
            raise self._unplugged() from None

    def _read(self) -> list[Message]:
        data = b""
        try:
            data = self._serial.read(1)
            while (waiting := self._serial.in_waiting) and len(data) < _LONGEST_READ:
                data += self._serial.read(waiting)
        except OSError:
            if not data:
                raise self._unplugged() from None
        return self._take(data)

    def _take(self, data: bytes) -> list[Message]:
        if data and self.record:
            self.record.write(data)
        self._last_bytes = (self._last_bytes + data)[-_TAIL:]
        messages = self._decoder.feed(data)
        self._inbox.extend(message for message in messages if "command" not in message.fields)
        return messages

    def _unplugged(self) -> UnpluggedError:
        return UnpluggedError(f"the board on {self.port} was unplugged or has reset; it turns its heater off by itself")
