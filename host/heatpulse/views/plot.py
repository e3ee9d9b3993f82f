"""Small plots in Braille characters."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import plotille
from rich.text import Text

from heatpulse.arrays import Array

_LABEL_WIDTH = 7
_MOST_DOTS = 400


def plot(
    title: str,
    lines: Sequence[tuple[Array, Array]],
    extent: tuple[float, str],
    limits: tuple[float, float],
    size: tuple[int, int],
    style: str,
    joined: bool = True,
) -> Text:
    """Lines of (x, y) in `size` columns and rows. x runs from zero to `extent`, with its unit; y between `limits`."""
    duration, unit = extent
    width, height = size[0] - _LABEL_WIDTH - 1, size[1] - 2
    low, high = limits if limits[1] > limits[0] else (limits[0] - 1, limits[0] + 1)
    canvas = plotille.Canvas(width, height, 0, 0, 1, 1)
    for times, values in lines:
        stride = max(math.ceil(len(times) / _MOST_DOTS), 1)
        x, y = times[::stride] / duration, (values[::stride] - low) / (high - low)
        inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
        # The canvas rounds to the nearest dot, and drops one that lands on its far edge.
        dots = list(zip((x * (1 - 0.5 / width)).tolist(), (y * (1 - 0.25 / height)).tolist(), inside, strict=True))
        for (x0, y0, was_shown), (x1, y1, shown) in pairwise(dots[:1] + dots):
            if shown and joined and was_shown:
                canvas.line(x0, y0, x1, y1)
            elif shown:
                canvas.point(x1, y1)
    places = int(np.clip(2 - math.floor(math.log10(high - low)), 0, 4))
    labels = {0: f"{high:.{places}f}", height - 1: f"{low:.{places}f}"}
    text = Text(no_wrap=True, overflow="crop")
    text.append(f"{'':{_LABEL_WIDTH + 1}}{title}\n", "bold")
    for number, row in enumerate(canvas.plot("\n").split("\n")):
        text.append(f"{labels.get(number, ''):>{_LABEL_WIDTH}.{_LABEL_WIDTH}}{'┤' if number in labels else '│'}", "dim")
        text.append(row + "\n", style)
    text.append(f"{'0':>{_LABEL_WIDTH + 1}}{f'{duration:.4g} {unit}':>{width}}", "dim")
    return text
