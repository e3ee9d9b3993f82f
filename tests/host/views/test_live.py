import io

import numpy as np
import pytest
from rich.console import Console

from heatpulse.result import Estimate
from heatpulse.views.live import Snapshot, open_readout
from heatpulse.views.numbers import format_estimate

TIMES = np.linspace(1, 60, 500)
SNAPSHOT = Snapshot(
    "heating",
    60,
    120,
    (TIMES, np.sqrt(TIMES)),
    (TIMES, 1e-5 * np.sin(TIMES)),
    {"conductivity": Estimate(0.2061, 0.0004, "W/(m K)"), "diffusivity": Estimate(1.2e-7, 9e-8, "m2/s")},
)


def shown(**settings):
    console = Console(file=io.StringIO(), color_system=None, _environ={"TERM": "xterm"}, **settings)
    readout = open_readout(console, "title")
    readout.show(SNAPSHOT)
    readout.close()
    return console.file.getvalue()


@pytest.mark.parametrize(("width", "height"), [(80, 24), (60, 16), (200, 60)])
def test_the_screen_fits_its_terminal_and_shows_everything(width, height):
    screen = shown(force_terminal=True, width=width, height=height).split("title")[-1]
    for words in ("60.0 of 120 s", "temperature rise", "residuals, 7.1 µK", "0.20610 ± 0.00040 W/(m K)", "too early"):
        assert words in screen
    assert sum("⠀" < character <= "⣿" for character in screen) > 20
    assert len(screen.rstrip("\x1b[?25h\n").splitlines()) <= height


def test_elsewhere_it_is_plain_lines():
    assert shown(width=200).splitlines() == [
        "title",
        "heating     60.0 of 120 s  temperature rise 7.746 K  conductivity 0.20610 ± 0.00040 W/(m K)  residuals 7.1 µK",
    ]


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(1.2213e-7, 1.6e-10, "m2/s"), "0.12213 ± 0.00016 mm²/s"),
        (Estimate(7157.7, 390, "K"), "7160 ± 390 K"),
        (Estimate(2.0, float("inf"), "K"), "2 K, undetermined"),
    ],
)
def test_rounding_follows_the_uncertainty(estimate, text):
    assert format_estimate(estimate) == text
