"""For the interpreter runners: what the firmware's PIO programs do, done on the bench's side of the pipe.

Only the chip runner executes the programs themselves.
"""

from heatpulse_hil.bench import Bench
from heatpulse_hil.runners.onboard import wire
from heatpulse_protocol.board import BOARD
from heatpulse_protocol.messages import TICKS_PERIOD

_SELECT = BOARD["pins"]["converter_select"]
_READ1, _READ2, _NEW_ADC2 = 0x12, 0x14, 0x80


class Capture:
    def __init__(self, bench: Bench) -> None:
        # The data-ready pins that are low, a bit each.
        self.low = 0
        self._bench = bench
        self._watched: dict[int, int] = {}
        self._uptime = 0
        self._stamps, self._replies = bytearray(), bytearray()
        bench.on_input = self._input_changed

    def watch(self, argument: int, uptime: bytes) -> None:
        self._watched[argument >> 2] = argument & 3
        self._uptime = int.from_bytes(uptime, "little")

    def exchange(self, data: bytes) -> bytes:
        """On the converter's bus."""
        reply = bytearray()
        for byte in data:
            reply.append(self._bench.converter_output())
            self._bench.converter_input(byte)
        return bytes(reply)

    def take(self) -> tuple[bytearray, bytearray]:
        """Since the last call: stamps, as a pin's number and four bytes of ticks; and the converter's replies."""
        taken, self._stamps, self._replies = (self._stamps, self._replies), bytearray(), bytearray()
        return taken

    def _input_changed(self, pin: int, level: bool) -> None:
        self.low = self.low & ~(1 << pin) | (not level) << pin
        if level or not self._watched.get(pin):
            return
        ticks = ((int(self._bench.now * 1e6) + self._uptime) % TICKS_PERIOD).to_bytes(4, "little")
        if self._watched[pin] == wire.STAMP:
            self._stamps += bytes((pin,)) + ticks
            return
        reply = self._read(_READ1)
        self._replies += ticks + reply
        if reply[0] & _NEW_ADC2:
            self._replies += b"\xff" * 4 + self._read(_READ2)

    def _read(self, opcode: int) -> bytes:
        self._bench.write_pin(_SELECT, False)
        reply = self.exchange(bytes((opcode, 0, 0, 0, 0, 0, 0)))
        self._bench.write_pin(_SELECT, True)
        return reply[1:]
