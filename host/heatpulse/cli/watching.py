"""Following a board on the terminal."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path

from rich.live import Live
from rich.table import Table

from heatpulse.board.monitor import read_everything
from heatpulse.cli.output import print_json
from heatpulse.device.client import Client
from heatpulse.result import finite
from heatpulse.units import ZERO_CELSIUS
from heatpulse.views.live import Readout, open_readout
from heatpulse.views.numbers import format_signal
from heatpulse.views.terminal import open_console, plain
from heatpulse.workflows.measure import Audience


class Terminal(Audience):
    def __init__(self, stderr: bool) -> None:
        self._console = open_console(stderr)

    @contextmanager
    def watching(self, client: Client, title: str, path: Path) -> Iterator[Readout]:
        with _stopping_on_signals(client), closing(open_readout(self._console, plain(title))) as readout:
            yield readout

    def recorded(self, path: Path) -> None:
        self._console.print(f"Recorded in {path}\n")


def monitor(client: Client, thermocouple: str, seconds: float, as_json: bool) -> None:
    """Shows every channel again and again, for so long or until Ctrl-C."""
    console, started, elapsed = open_console(), time.monotonic(), -1.0
    screen = Live(console=console, auto_refresh=False) if console.is_terminal and not as_json else None
    with _stopping_on_signals(client), suppress(KeyboardInterrupt), screen or nullcontext():
        while elapsed < seconds:
            values = read_everything(client, thermocouple)
            elapsed = time.monotonic() - started
            if as_json:
                print_json(finite({"time": elapsed} | {name: value for name, (value, _) in values.items()}))
            elif screen:
                caption = f"{elapsed:.0f} s; Ctrl-C stops"
                table = Table("channel", "value", box=None, caption=caption, caption_justify="left")
                for name, value in values.items():
                    table.add_row(name.replace("_", " "), _words(*value))
                screen.update(table, refresh=True)
            else:
                console.print(f"{elapsed:.1f} s  " + "  ".join(f"{k} {_words(*v)}" for k, v in values.items()))


def _words(value: float, unit: str) -> str:
    if math.isnan(value):
        return "no reading"
    return f"{value - ZERO_CELSIUS:.2f} °C" if unit == "K" else format_signal(value, unit, 6)


@contextmanager
def _stopping_on_signals(client: Client) -> Iterator[None]:
    """Ctrl-C asks the board to stop, and the run's last frames are still recorded. A second one gives up."""

    def request_stop(*_: object) -> None:
        if client.stop_requested.is_set():
            raise KeyboardInterrupt
        client.stop_requested.set()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup, a hang-up is meant to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)
    previous = {number: signal.signal(number, request_stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
