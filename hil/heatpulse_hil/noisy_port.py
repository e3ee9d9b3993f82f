"""A port behind a bad cable, which drops, flips, repeats and stalls bytes in both directions."""

import random

from heatpulse_hil.ports import Port


class _Noise:
    def __init__(self, generator: random.Random, chance: float) -> None:
        self.chance = chance
        self.mishaps = 0
        self._random = generator
        self._recent = b""
        self._stalled = b""

    def spoil(self, data: bytes) -> bytes:
        """`chance` is each byte's of a mishap."""
        data, self._stalled = self._stalled + data, b""
        self._recent = (self._recent + data)[-600:]
        if not data or self._random.random() >= self.chance * len(data):
            return data
        self.mishaps += 1
        at, size = self._random.randrange(len(data)), self._random.choice((1, 3, 40, 600))
        match self._random.choice(("drop", "flip", "repeat", "stall")):
            case "drop":
                return data[:at] + data[at + size :]
            case "flip":
                return data[:at] + bytes([data[at] ^ 1 << self._random.randrange(8)]) + data[at + 1 :]
            case "repeat":
                return data + self._recent[-size:]
        self._stalled = data[at:]
        return data[:at]


class NoisyPort:
    def __init__(self, port: Port, seed: int, to_host: float, to_board: float) -> None:
        self.name, self.plug, self.unplug, self.close = port.name, port.plug, port.unplug, port.close
        # What the board really sent.
        self.sent = bytearray()
        self.to_host, self.to_board = (
            _Noise(random.Random(2 * seed + n), p) for n, p in enumerate((to_host, to_board))
        )
        self._port = port
        self._unwritten = b""

    def read(self, timeout: float) -> bytes:
        self._flush(0)
        return self.to_board.spoil(self._port.read(timeout))

    def write(self, data: bytes, timeout: float) -> int:
        if not self._flush(timeout):
            return 0
        self.sent += data
        self._unwritten = self.to_host.spoil(data)
        self._flush(timeout)
        return len(data)

    def _flush(self, timeout: float) -> bool:
        if self._unwritten:
            self._unwritten = self._unwritten[self._port.write(self._unwritten, timeout) :]
        return not self._unwritten
