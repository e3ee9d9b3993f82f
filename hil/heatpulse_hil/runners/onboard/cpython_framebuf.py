"""`framebuf` under CPython, for one line of the display, in Pillow's small font."""

from PIL import Image, ImageDraw, ImageFont

MONO_VLSB = 0


class FrameBuffer:
    def __init__(self, buffer: memoryview, width: int, height: int, layout: int) -> None:
        self._buffer = buffer
        self._image = Image.new("1", (width, height))
        self._draw = ImageDraw.Draw(self._image)

    def fill(self, colour: int) -> None:
        self.fill_rect(0, 0, *self._image.size, colour)

    def fill_rect(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        if width:
            self._draw.rectangle((x, y, x + width - 1, y + height - 1), int(colour))
        self._copy()

    def rect(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        self._draw.rectangle((x, y, x + width - 1, y + height - 1), None, int(colour))
        self._copy()

    def text(self, text: str, x: int, y: int, colour: int) -> None:
        for column, character in enumerate(text):
            self._draw.text((x + 8 * column + 1, y - 2), character, int(colour), ImageFont.load_default_imagefont())
        self._copy()

    def _copy(self) -> None:
        # A column is a byte, with its top pixel in the lowest bit.
        self._buffer[:] = self._image.transpose(Image.Transpose.ROTATE_270).tobytes()
