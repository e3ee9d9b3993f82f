"""The front panel's display, on a terminal."""

import numpy as np

from heatpulse.arrays import Mask

# The bit of each dot in a Braille character, four rows by two columns.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def draw_display(pixels: Mask) -> str:
    height, width = pixels.shape
    cells = np.einsum("rycx,yx->rc", pixels.reshape(height // 4, 4, width // 2, 2).astype(int), _DOTS)
    rows = ["│" + "".join(chr(0x2800 + cell) for cell in row) + "│" for row in cells]
    return "\n".join(["┌" + "─" * (width // 2) + "┐", *rows, "└" + "─" * (width // 2) + "┘"])
