"""Draws the live view and the front panel from emulated runs. With `OUT.png ARGUMENT...`, another command's view."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

from heatpulse_hil.chips.ssd1306 import Ssd1306

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent.parent / "tests"))
from support.flights import bench_of, flying, measure_on_panel  # noqa: E402

_COLUMNS, _LINES = 104, 26
_BRAILLE = 0x2800
# The column and the row of each bit of a braille character.
_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
_PROGRAMS = (("glass", "0.2W", 20), ("plastic", "20mW", 120), ("steel", "1.5W", 4))


def last_screen(arguments: list[str]) -> list[Text]:
    terminal = {"TTY_COMPATIBLE": "1", "TERM": "xterm-256color", "COLUMNS": str(_COLUMNS), "LINES": str(_LINES)}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "heatpulse", *arguments]
        printed = subprocess.check_output(command, cwd=folder, env=os.environ | terminal, encoding="utf-8")
    # Each screen starts by erasing the last, and the cursor comes back after the final one.
    screens = re.split(r"(?:\x1b\[1A\x1b\[2K)+", printed.rpartition("\x1b[?25h")[0])
    return list(Text.from_ansi(screens[-1].rstrip()).split())


def draw_terminal(lines: list[Text], path: Path) -> None:
    figure = Figure(((_COLUMNS + 2) * 0.09, (len(lines) + 1) * 0.18), facecolor="#141414")
    axes, console = figure.add_axes((0, 0, 1, 1), xlim=(-1, _COLUMNS + 1), ylim=(len(lines) + 0.5, -0.5)), Console()
    axes.set_axis_off()
    for row, line in enumerate(lines):
        for column, character in enumerate(line.plain):
            style = line.get_style_at_offset(console, column)
            colour = style.color.get_truecolor(MONOKAI).hex if style.color else "#999999" if style.dim else "#eeeeee"
            if 0 < (bits := ord(character) - _BRAILLE) < 256:
                dots = np.array([place for bit, place in enumerate(_DOTS) if bits >> bit & 1]) + 0.5
                axes.plot(column + dots[:, 0] / 2, row + dots[:, 1] / 4, ".", color=colour, markersize=2.4)
            elif bits and character != " ":
                font = {"family": "monospace", "size": 10.7, "weight": "bold" if style.bold else "normal"}
                axes.text(column, row + 0.75, character, font, color=colour, parse_math=False)
    figure.savefig(path, dpi=110)


def draw_panel(path: Path) -> None:
    display, shots = Ssd1306(), []
    bench = bench_of("glass", display=display)
    steps = (f'[[step]]\nmethod = "tps"\nname = "{n}"\npower = "{p}"\nduration = {t}\n' for n, p, t in _PROGRAMS)

    def shoot() -> None:
        shots.append(display.pixels())
        bench.at(bench.now + 0.25, shoot)

    with flying('start = "button"\n' + "".join(steps), bench, prepare=shoot) as flight:
        measure_on_panel(flight)
        end = bench.now + 2
        while bench.now < end:
            flight.listen()
    lit = [shot for shot in shots if shot.any()]
    distinct = [shot for n, shot in enumerate(lit[:-1]) if (shot == lit[n + 1]).all() and (shot != lit[n - 1]).any()]
    figure = Figure((9, 1.7), layout="constrained")
    for axes, shot in zip(figure.subplots(1, 3), (distinct[0], distinct[2 * len(distinct) // 3], lit[-1]), strict=True):
        axes.imshow(np.pad(shot, 4), cmap="bone", interpolation="nearest")
        axes.set_axis_off()
    figure.savefig(path, dpi=140)


if __name__ == "__main__":
    if sys.argv[2:]:
        draw_terminal(last_screen(sys.argv[2:]), Path(sys.argv[1]))
    else:
        draw_terminal(last_screen(["demo"]), HERE / "live-view.png")
        draw_panel(HERE / "panel.png")
