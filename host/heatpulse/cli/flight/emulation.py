"""A mission on the emulated board: rehearsed from end to end, or offered on the front panel."""

import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from rich.live import Live
from rich.text import Text

from heatpulse.cli import method_module
from heatpulse.cli.emulation import running
from heatpulse.cli.flight.compiling import compile_mission, nominal_instrument
from heatpulse.cli.flight.logs import download
from heatpulse.cli.flight.missions import describe
from heatpulse.cli.flight.timeline import show_timeline
from heatpulse.codec import CODEC
from heatpulse.device.client import Client
from heatpulse.errors import InputError, InstrumentError
from heatpulse.flight import transfer
from heatpulse.flight.document import read_sections
from heatpulse.flight.mission import Mission
from heatpulse.flight.totals import Totals
from heatpulse.views.display import draw_display
from heatpulse.views.terminal import open_console
from heatpulse_hil.bench import Bench
from heatpulse_hil.chips.sd_card import SdCard
from heatpulse_hil.chips.ssd1306 import Ssd1306
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.base import Plant
from heatpulse_hil.plants.stand import Stand

_PATIENCE = 300.0
# Seconds from the power-up.
_TRIGGER_TIME = 5.0
_TIMING = ("duration", "baseline", "rate", "max_rise", "max_temperature")
_PRESSES = {"": 0.15, "h": 1.0}
_KEYS = "Enter presses the button; h and Enter holds it; q and Enter ends."


def rehearse(options: Namespace) -> int:
    if options.out.exists() and (not options.out.is_dir() or any(options.out.iterdir())):
        raise InputError(f"{options.out} exists and is not empty; choose another folder")
    if min(options.power_cut, default=1) <= 0:
        raise InputError("--power-cut takes times after the power-up, which are above zero")
    mission, totals, bench = _prepared(options, on_panel=False)
    describe(mission, totals, stderr=options.json)
    with _loaded(options, mission, bench) as (emulator, client):

        def schedule() -> None:
            level = bool(mission.settings["level"])
            bench.at(bench.now + _TRIGGER_TIME, partial(bench.drive_input, "trigger", level))
            for cut in options.power_cut:
                bench.at(bench.now + cut, bench.cut_power)

        bench.soon(bench.cut_power, schedule)
        emulator.cable.free_running = True
        _await_finish(emulator, client)
        emulator.cable.free_running = False
        client.greet()
        download(client, options)
    if not options.json:
        print()
    return show_timeline(options.out, options.json)


def panel(options: Namespace) -> int:
    mission, _, bench = _prepared(options, on_panel=True)
    display, console, done = bench.display, open_console(), threading.Event()
    assert display is not None

    def read_keys() -> None:
        for line in sys.stdin:
            if line.strip() == "q":
                break
            if line.strip() in _PRESSES:
                bench.soon(partial(bench.press_button, _PRESSES[line.strip()]))
        done.set()

    with _loaded(options, mission, bench, standing=True) as (_, client):
        bench.soon(bench.cut_power)
        threading.Thread(target=read_keys, daemon=True).start()
        shown = ""
        with Live(console=console, auto_refresh=False, screen=console.is_terminal) as live, suppress(KeyboardInterrupt):
            while not done.wait(0.1):
                client.receive()
                if (picture := draw_display(display.pixels())) != shown:
                    shown = picture
                    live.update(Text(f"{picture}\n{_KEYS}"), refresh=True)
        if options.out:
            client.command("abort")
            print(f"{len(download(client, options).new)} records are in {options.out}")
    return 0


def _prepared(options: Namespace, on_panel: bool) -> tuple[Mission, Totals, Bench]:
    top, steps = read_sections(options.mission)
    if on_panel:
        # Any mission's runs can be tried on the panel.
        steps = [step for step in steps if "method" in step.values] or steps
        for key in ("trigger_level", "trigger_timeout", "cycles"):
            top.values.pop(key, None)
        top.values["start"] = "button"
    elif top.values.get("start") == "button":
        raise top.error("start", "a button's programs are tried with `heatpulse flight panel`")
    instrument = nominal_instrument(steps)
    mission, totals = compile_mission(top, steps, instrument, emulated=True)
    plants: dict[str, Plant] = {}
    names: dict[str, str] = {}
    for task in mission.tasks:
        if flags := task.options:
            # Runs on one specimen share a plant, so that each feels what the last one left.
            varied = (method_module(flags.method, "mission").SWEEP, *_TIMING)
            specimen = repr(sorted((key, value) for key, value in vars(flags).items() if key not in varied))
            task.notes["apparatus"] = name = names.setdefault(specimen, str(len(names)))
            if name not in plants:
                plants[name] = method_module(flags.method, "emulation").make_plant(flags)
    stand = Stand(plants or {"none": Plant()})
    stand.resistors = instrument.calibration.get("resistors", {})
    card = SdCard(seed=options.seed or 0) if mission.needs_card else None
    return mission, totals, Bench(stand, options.seed or 0, card=card, display=Ssd1306() if on_panel else None)


@contextmanager
def _loaded(
    options: Namespace, mission: Mission, bench: Bench, standing: bool = False
) -> Iterator[tuple[Emulator, Client]]:
    stand = bench.plant
    assert isinstance(stand, Stand)
    with running(bench, options, standing, logging=True) as emulator, Client(emulator.port, _PATIENCE) as client:

        def rewire(packed_notes: bytes) -> None:
            notes = CODEC.unpack(packed_notes)
            bench.update_plant()
            stand.wire(notes.get("apparatus", "") if isinstance(notes, dict) else "")

        emulator.cable.on_run = rewire
        transfer.load(client, mission)
        yield emulator, client


def _await_finish(emulator: Emulator, client: Client) -> None:
    moved, now = time.monotonic(), emulator.bench.now
    while not any(message.name == "event" and message["kind"] == "finish" for message in client.receive()):
        if emulator.bench.now != now:
            moved, now = time.monotonic(), emulator.bench.now
        elif time.monotonic() - moved > _PATIENCE:
            raise InstrumentError("the emulated board has stopped")
