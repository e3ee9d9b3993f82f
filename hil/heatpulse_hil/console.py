"""A bare client for the scenarios. It speaks the protocol and nothing more, to a real or an emulated board."""

import random
import time
from typing import Self

import numpy as np
import serial
from numpy.typing import NDArray

from heatpulse_hil.codec import CODEC
from heatpulse_protocol.framing import Decoder, encode
from heatpulse_protocol.messages import CONVERTER_SAMPLE_SIZE, PROTOCOL_VERSION, TICKS_PERIOD, Message


class Console:
    def __init__(self, port: str, patience: float = 30.0) -> None:
        self.serial = serial.serial_for_url(port, timeout=0.05)
        self.decoder = Decoder(CODEC)
        self.messages: list[Message] = []
        self.raw = bytearray()
        self.sequence = random.randrange(1, 1 << 29)
        self._patience = patience
        self._seen = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.serial.close()

    def forget(self) -> None:
        self.messages.clear()
        self.raw.clear()
        self._seen = 0

    def send(self, name: str, repeat: bool = False, **fields: object) -> None:
        self.sequence += not repeat
        self.serial.write(encode(CODEC, name, self.sequence, fields))

    def expect(self, name: str, **fields: object) -> Message:
        """The next message of this name and with these values."""
        give_up = time.monotonic() + self._patience
        while True:
            while self._seen < len(self.messages):
                message = self.messages[self._seen]
                self._seen += 1
                if message.name == name and all(message[key] == value for key, value in fields.items()):
                    return message
            self.read()
            if self._seen < len(self.messages):
                give_up = time.monotonic() + self._patience
            elif time.monotonic() > give_up:
                raise TimeoutError(f"no {name} came; the last bytes were {bytes(self.raw[-600:])!r}")

    def read(self) -> bytes:
        data = self.serial.read(max(self.serial.in_waiting, 1))
        self.raw += data
        self.messages += self.decoder.feed(data)
        return data

    def hello(self) -> Message:
        # A board that is just starting would take this byte for Ctrl-C.
        while b"\x03" in encode(CODEC, "hello", self.sequence + 1, {"protocol": PROTOCOL_VERSION}):
            self.sequence = random.randrange(1, 1 << 29)
        self.send("hello", protocol=PROTOCOL_VERSION)
        return self.expect("info", command=self.sequence)

    def command(self, name: str, **fields: object) -> str | None:
        """Returns the board's reason if it refuses."""
        self.send(name, False, **fields)
        return self.expect("ack", command=self.sequence)["error"]

    def start(self, steps: list[dict], **program: object) -> str | None:
        return self.command("run", program=CODEC.pack({"steps": steps, **program}), notes=CODEC.pack({}))

    def run(self, steps: list[dict], **program: object) -> Message:
        """Returns the run's `end`."""
        if refusal := self.start(steps, **program):
            raise ValueError(refusal)
        return self.expect("end")

    def named(self, name: str) -> list[Message]:
        return [message for message in self.messages if message.name == name]

    def samples(self, source: str = "adc1", step: int | None = None) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """A converter's times, in microseconds, and its codes."""
        times, codes = [], []
        for block in self.named("samples"):
            if block["source"] == source and step in (None, block["step"]):
                for at in range(0, len(block["data"]), CONVERTER_SAMPLE_SIZE):
                    ticks = int.from_bytes(block["data"][at : at + 4], "little")
                    times.append(block["time"] - (block["time"] - ticks) % TICKS_PERIOD)
                    codes.append(int.from_bytes(block["data"][at + 5 : at + 9], "big", signed=True))
        return np.array(times), np.array(codes)
