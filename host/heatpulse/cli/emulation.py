"""The one place where the host starts an emulator. Only the port's name passes from here to a measurement."""

import math
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from heatpulse import units
from heatpulse.errors import InputError, InstrumentError
from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator, EmulatorError
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.runners.interpreter import InterpreterRunner
from heatpulse_hil.specimens import MATERIALS, Sensor, Specimen

# Each value's kind of quantity, and the range that the emulator is good for.
_VALUES = {
    "conductivity": ("conductivity", 1e-3, 5e3),
    "diffusivity": ("diffusivity", 1e-9, 1e-2),
    "thickness": ("length", 1e-6, 10),
    "radius": ("length", 1e-3, 10),
    "contact": ("contact resistance", 0, 0.1),
    "temperature": ("temperature", 200, 400),
    "drift": ("drift", -0.1, 0.1),
    "resistance": ("resistance", 0.1, 1e4),
}


def parse_specimen(text: str) -> tuple[Specimen, dict[str, float]]:
    """Returns the specimen, and what was said of the sensor."""
    parts = [part.strip() for part in text.split(",")]
    name = None if "=" in parts[0] else parts.pop(0).lower()
    if name is not None and name not in MATERIALS:
        raise InputError(f"there is no material '{name}'; use conductivity=…,diffusivity=… or {', '.join(MATERIALS)}")
    values = {}
    for part in parts:
        key, _, value = (word.strip() for word in part.partition("="))
        if key not in _VALUES:
            raise InputError(f"a specimen has no '{key}'; it has {', '.join(_VALUES)}")
        kind, low, high = _VALUES[key]
        values[key] = units.parse(value, kind)
        if not low <= values[key] <= high:
            raise InputError(
                f"the specimen's {key} is {values[key]:g}; it must be from {low:g} to {high:g} in SI units"
            )
    sensor = {"resistance": values.pop("resistance")} if "resistance" in values else {}
    if name is not None:
        return replace(MATERIALS[name], **values), sensor
    if missing := [key for key in ("conductivity", "diffusivity") if key not in values]:
        raise InputError(f"the specimen needs a {' and a '.join(missing)}, as in conductivity=0.3,diffusivity=1.5e-7")
    return Specimen(**values), sensor


@contextmanager
def emulated_board(options: Namespace, standing: bool = False) -> Iterator[Emulator]:
    specimen, sensor = parse_specimen(options.emulate)
    # The sensor that the user says is fitted is the one on the bench.
    if getattr(options, "rings", None) == "disk":
        raise InputError("the emulated sensor has rings; give their number with --rings")
    sensor |= {name: value for name in ("radius", "rings") if (value := getattr(options, name, None))}
    try:
        plant = PlaneSource(specimen, replace(Sensor(), **sensor))
    except ValueError as error:
        raise InputError(str(error)) from None
    bench = Bench(plant, options.seed or 0)
    speed = options.speed or (1 if standing else math.inf)
    try:
        with Emulator(bench, InterpreterRunner(options.cpython), speed, standing) as emulator:
            yield emulator
    except EmulatorError as error:
        raise InstrumentError(str(error)) from None


def stay_up(options: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with emulated_board(options, standing=True) as emulator, suppress(KeyboardInterrupt):
        print(emulator.port)
        print(f"The emulated board is on this port, under {emulator.runner.name}, until Ctrl-C. In another terminal:")
        print(f"  heatpulse measure tps --port {emulator.port}", flush=True)
        emulator.wait()
    return 0
