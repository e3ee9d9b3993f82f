"""A mission on the emulated board: flown from end to end, or offered on the front panel."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from heatpulse.codec import CODEC
from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError
from heatpulse.flight import transfer
from heatpulse.flight.document import read_sections
from heatpulse.methods.declaration import Emulation
from heatpulse.workflows.emulation import running
from heatpulse.workflows.missions import Measurement, compile_mission, nominal_instrument
from heatpulse_hil.bench import Bench
from heatpulse_hil.chips.sd_card import SdCard
from heatpulse_hil.chips.ssd1306 import Ssd1306
from heatpulse_hil.conditions import BENCHES
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.base import Plant
from heatpulse_hil.plants.stand import Stand

# In real seconds, for which the emulated clock may stand still.
_PATIENCE = 300.0
# Seconds from the power-up.
_TRIGGER_TIME = 5.0
# Runs that differ only in these, or in what is swept, are on one specimen.
_TIMING = ("duration", "baseline", "rate", "max_rise", "max_temperature")


class Rehearsal:
    """A mission, compiled, and a bench that has the apparatus for each of its runs."""

    def __init__(self, path: Path, given: Emulation, on_panel: bool = False) -> None:
        top, steps = read_sections(path)
        if on_panel:
            # Any mission's runs can be tried on the panel.
            steps = [step for step in steps if "method" in step.values] or steps
            for key in ("trigger_level", "trigger_timeout", "cycles"):
                top.values.pop(key, None)
            top.values["start"] = "button"
        elif top.values.get("start") == "button":
            raise top.error("start", "a button's programs are tried with `heatpulse flight panel`")
        instrument = nominal_instrument(steps)
        self.mission, self.totals = compile_mission(top, steps, instrument, emulated=True)
        self._given, self._stand = given, Stand(self._plants() or {"none": Plant()})
        self._stand.resistors = instrument.calibration.get("resistors", {})
        card = SdCard(seed=given.seed) if self.mission.needs_card else None
        display = Ssd1306() if on_panel else None
        self.bench = Bench(self._stand, given.seed, card=card, display=display, conditions=BENCHES[given.bench])

    @contextmanager
    def flown(self, power_cuts: Sequence[float]) -> Iterator[Client]:
        """Flies the mission to its end, and gives a client to fetch its logs with."""
        bench = self.bench

        def schedule() -> None:
            level = bool(self.mission.settings["level"])
            bench.at(bench.now + _TRIGGER_TIME, partial(bench.drive_input, "trigger", level))
            for cut in power_cuts:
                bench.at(bench.now + cut, bench.cut_power)

        with self._loaded(standing=False) as (emulator, client):
            bench.soon(bench.cut_power, schedule)
            emulator.cable.free_running = True
            self._await_finish(client)
            emulator.cable.free_running = False
            client.greet()
            yield client

    @contextmanager
    def on_panel(self) -> Iterator[Client]:
        """Within this the board keeps real time, and waits for the bench's button."""
        with self._loaded(standing=True) as (_, client):
            self.bench.soon(self.bench.cut_power)
            yield client

    def _plants(self) -> dict[str, Plant]:
        """Runs on one specimen share a plant, so that each feels what the last one left. Their notes name it."""
        plants, names = {}, dict[str, str]()
        for task in self.mission.tasks:
            if isinstance(task, Measurement):
                order, varied = task.order, (task.order.declaration.sweep, *_TIMING)
                fixed = [getattr(order.given, key) for key in order.given.declared if key not in varied]
                name = names.setdefault(repr((order.declaration.name, order.specimen, fixed)), str(len(names)))
                task.notes["apparatus"] = name
                if name not in plants:
                    plants[name] = order.declaration.load().emulate(order.specimen, order.given).plant
        return plants

    @contextmanager
    def _loaded(self, standing: bool) -> Iterator[tuple[Emulator, Client]]:
        def rewire(packed_notes: bytes) -> None:
            notes = CODEC.unpack(packed_notes)
            self.bench.update_plant()
            self._stand.wire(notes.get("apparatus", "") if isinstance(notes, dict) else "")

        with running(self.bench, self._given, standing, True) as emulator, Client(emulator.port, _PATIENCE) as client:
            emulator.cable.on_run = rewire
            transfer.load(client, self.mission)
            yield emulator, client

    def _await_finish(self, client: Client) -> None:
        moved, now = time.monotonic(), self.bench.now
        while not any(message.name == "event" and message["kind"] == "finish" for message in client.receive()):
            if self.bench.now != now:
                moved, now = time.monotonic(), self.bench.now
            elif time.monotonic() - moved > _PATIENCE:
                raise InstrumentError("the emulated board has stopped")
