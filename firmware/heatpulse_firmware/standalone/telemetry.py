"""A copy of every frame, one way, over a UART."""

from time import ticks_diff, ticks_ms

from machine import UART, Pin

from heatpulse_protocol.board import BOARD
from heatpulse_protocol.framing import DELIMITER
from heatpulse_protocol.messages import MAX_FRAME_SIZE

_BUFFER = MAX_FRAME_SIZE + 1024


class Telemetry:
    def __init__(self, baud: int) -> None:
        pins = BOARD["pins"]
        self._uart = UART(0, baud, tx=Pin(pins["telemetry"]), txbuf=_BUFFER, rxbuf=32)
        # A UART claims a pin to receive on, and that one is a thermocouple's.
        Pin(pins["tc2_ready"], Pin.IN, Pin.PULL_UP)
        self._baud = baud
        self._unsent = 0
        self._counted = ticks_ms()

    def send(self, body: "bytes | memoryview") -> None:
        """A write to a full buffer would block, so a frame that may not fit is dropped. Its number shows the gap."""
        now = ticks_ms()
        # Eleven bits to a byte, for a margin.
        sent = min(abs(ticks_diff(now, self._counted)), 10_000) * (self._baud // 100) // 110
        self._unsent, self._counted = max(self._unsent - sent, 0), now
        if self._unsent + len(body) + 2 <= _BUFFER:
            self._unsent += len(body) + 2
            for part in (DELIMITER, body, DELIMITER):
                self._uart.write(part)  # pyright: ignore[reportArgumentType]
