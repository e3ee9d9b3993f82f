"""A 128 by 64 SSD1306 display, as eight lines of sixteen characters."""

from framebuf import MONO_VLSB, FrameBuffer
from machine import I2C

LINES, COLUMNS = 8, 16
_WIDTH = 128
# Off; clock; 64 rows, unshifted; charge pump on; page addressing; upright; row wiring; contrast; from RAM; on.
_SETUP = b"\x00\xae\xd5\x80\xa8\x3f\xd3\x00\x40\x8d\x14\x20\x02\xa1\xc8\xda\x12\x81\x9f\xa4\xa6\xaf"


class Ssd1306:
    def __init__(self, i2c: I2C, address: int) -> None:
        """Raises OSError if there is no display."""
        i2c.writeto(address, _SETUP)
        self._i2c = i2c
        self._address = address
        self._page = bytearray(b"\x40" + bytes(_WIDTH))
        self._canvas = FrameBuffer(memoryview(self._page)[1:], _WIDTH, 8, MONO_VLSB)
        self._wanted: list = [""] * LINES
        self._shown: list = [None] * LINES

    def show(self, lines: list) -> None:
        """A line is text, or a share for a progress bar. The first is shown inverted."""
        self._wanted = (lines + [""] * LINES)[:LINES]

    def refresh(self) -> None:
        """Sends one line that has changed. That takes 3 ms, and the whole screen would hold up the guard."""
        for number in range(LINES):
            line = self._wanted[number]
            if line != self._shown[number]:
                self._shown[number] = line
                self._draw(number, line)
                return

    def _draw(self, number: int, line: "str | float") -> None:
        canvas = self._canvas
        canvas.fill(number == 0)
        if isinstance(line, str):
            canvas.text(line, 0, 0, number != 0)
        else:
            canvas.rect(0, 1, _WIDTH, 6, 1)
            canvas.fill_rect(0, 1, int(line * _WIDTH), 6, 1)
        try:
            self._i2c.writeto(self._address, bytes((0x00, 0xB0 | number, 0x00, 0x10)))
            self._i2c.writeto(self._address, self._page)
        except OSError:
            # A display that has come loose is no reason to lose a run.
            pass
