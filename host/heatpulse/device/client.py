"""Commands to a board, and runs from it."""

import contextlib
import random
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Self

from heatpulse.codec import CODEC, pack
from heatpulse.device.ports import open_port
from heatpulse.errors import InputError, InstrumentError, NoResultError
from heatpulse.records.run import Run
from heatpulse.records.soundness import raise_fault
from heatpulse_protocol.framing import Decoder, encode
from heatpulse_protocol.messages import LAST_SEQUENCE, PROTOCOL_VERSION, Message, next_sequence

# Seconds of silence after which a board is given up. It reports four times a second during a run.
PATIENCE = 5.0
_ATTEMPTS = 4


class Client:
    def __init__(self, port: str, patience: float = PATIENCE, any_version: bool = False) -> None:
        self.port = port
        # Every byte from the board goes here before it is decoded.
        self.recorder: Callable[[bytes], None] | None = None
        # Setting this, from any thread or a signal handler, stops the run in progress.
        self.stop_requested = threading.Event()
        self._ending = False
        self._patience = patience
        self._any_version = any_version
        self._serial = open_port(port)
        self._decoder = Decoder(CODEC)
        self._inbox: deque[Message] = deque()
        self._last_bytes = b""
        # The board remembers recent numbers, so those of the last host must not be used again.
        self._sequence = random.SystemRandom().randint(1, LAST_SEQUENCE)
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

    def greet(self) -> Message:
        info = self._request("hello", {"protocol": PROTOCOL_VERSION})
        if info["protocol"] != PROTOCOL_VERSION and not self._any_version:
            remedy = "upgrade heatpulse" if info["protocol"] > PROTOCOL_VERSION else "run `heatpulse board deploy`"
            raise InstrumentError(
                f"the board speaks protocol {info['protocol']} (firmware {info['firmware']}) "
                f"and this host protocol {PROTOCOL_VERSION}; {remedy}"
            )
        return info

    def require_ready(self, *chips: str) -> None:
        if self.info["running"]:
            raise InstrumentError(f"the board on {self.port} is in the middle of a run; wait for its end, or reset it")
        if problems := [problem for chip in chips if (problem := self.info["chips"].get(chip))]:
            raise InstrumentError("; ".join(problems) + "; check the wiring and the supplies")

    def command(self, name: str, **fields: object) -> None:
        if refusal := self._request(name, fields)["error"]:
            raise InputError(f"the board refused: {refusal}")

    def run(self, program: dict[str, Any], notes: dict[str, Any], watch: Callable[[Run], None] | None = None) -> Run:
        """Returns the run once it has ended, however it did. `watch` is called whenever frames have come."""
        run = Run(next_sequence(self._sequence))
        try:
            self.command("run", program=pack(program), notes=pack(notes))
            self._follow(run, watch)
        except BaseException:
            # Whatever has gone wrong here, the board should not go on heating for nobody.
            with contextlib.suppress(InstrumentError):
                self._write(self._encode("stop", {}))
            raise
        return run

    def prepare(
        self, program: dict[str, Any], notes: dict[str, Any], watch: Callable[[Run], None] | None = None
    ) -> Run:
        """A run that a measurement depends on: unless it ends well, the measurement ends too."""
        run = self.run(program, notes, watch)
        raise_fault(run)
        if self.stop_requested.is_set():
            raise NoResultError("stopped before the heating began, so there is nothing to fit")
        if run.header is None:
            raise InstrumentError("the board's frames are being lost; check the cable")
        return run

    def end_run(self) -> None:
        """Stops the run in progress, but unlike `stop_requested`, not those that follow."""
        self._ending = True

    def _follow(self, run: Run, watch: Callable[[Run], None] | None) -> None:
        heard, stopping, self._ending = time.monotonic(), False, False
        while run.end is None:
            if (self.stop_requested.is_set() or self._ending) and not stopping:
                stopping = True
                self.command("stop")
            if not self._inbox:
                self._read()
            if self._inbox:
                while self._inbox:
                    if (message := self._inbox.popleft()).fields.get("run") == run.number:
                        run.add(message)
                if watch and run.header:
                    watch(run)
                heard = time.monotonic()
            elif time.monotonic() - heard > self._patience:
                self._end_silence(run)
                return

    def _end_silence(self, run: Run) -> None:
        """A run whose last frame alone was lost is whole. Anything else is a fault."""
        if run.steps and (log := run.logs.get(len(run.steps) - 1)) and log.report is not None:
            return
        raise InstrumentError(
            f"the board on {self.port} fell silent in mid-run, or restarted; check its supply and its cable"
        )

    def _request(self, name: str, fields: dict[str, Any]) -> Message:
        frame = self._encode(name, fields)
        for _ in range(_ATTEMPTS):
            self._write(frame)
            give_up = time.monotonic() + self._patience / _ATTEMPTS
            while time.monotonic() < give_up:
                for message in self._read():
                    if message.fields.get("command") == self._sequence:
                        return message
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
            self._sequence = random.SystemRandom().randint(1, LAST_SEQUENCE)

    def _write(self, frame: bytes) -> None:
        try:
            self._serial.write(frame)
        except OSError:
            raise self._unplugged() from None

    def _read(self) -> list[Message]:
        data = b""
        try:
            data = self._serial.read(1)
            while (waiting := self._serial.in_waiting) and len(data) < 1 << 16:
                data += self._serial.read(waiting)
        except OSError:
            if not data:
                raise self._unplugged() from None
        if data and self.recorder:
            self.recorder(data)
        self._last_bytes = (self._last_bytes + data)[-1024:]
        messages = self._decoder.feed(data)
        self._inbox.extend(messages)
        return messages

    def _unplugged(self) -> InstrumentError:
        return InstrumentError(
            f"the board on {self.port} was unplugged or has reset; it turns its heater off by itself"
        )
