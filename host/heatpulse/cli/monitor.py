import math
import time
from argparse import Namespace
from contextlib import nullcontext, suppress

from rich.live import Live
from rich.table import Table

from heatpulse.board.monitor import read_everything
from heatpulse.cli.connection import connect, stopping_on_signals
from heatpulse.cli.output import print_json
from heatpulse.units import ZERO_CELSIUS
from heatpulse.views.numbers import format_signal
from heatpulse.views.terminal import open_console


def monitor(options: Namespace) -> int:
    console = open_console()
    on_screen = console.is_terminal and not options.json
    if options.emulate:
        options.speed = options.speed or 1
    with connect(options) as client, stopping_on_signals(client), suppress(KeyboardInterrupt):
        client.require_ready("converter", "dac")
        started = time.monotonic()
        with Live(console=console, auto_refresh=False) if on_screen else nullcontext() as screen:
            while True:
                values = read_everything(client, options.type)
                elapsed = time.monotonic() - started
                if options.json:
                    print_json({"time": elapsed} | {k: None if math.isnan(v) else v for k, (v, _) in values.items()})
                elif screen:
                    screen.update(_table(elapsed, values), refresh=True)
                else:
                    console.print(f"{elapsed:.1f} s  " + "  ".join(f"{k} {_words(*v)}" for k, v in values.items()))
                if elapsed >= (options.duration or math.inf):
                    break
    return 0


def _table(elapsed: float, values: dict[str, tuple[float, str]]) -> Table:
    table = Table("channel", "value", box=None, caption=f"{elapsed:.0f} s; Ctrl-C stops", caption_justify="left")
    for name, value in values.items():
        table.add_row(name.replace("_", " "), _words(*value))
    return table


def _words(value: float, unit: str) -> str:
    if math.isnan(value):
        return "no reading"
    return f"{value - ZERO_CELSIUS:.2f} °C" if unit == "K" else format_signal(value, unit, 6)
