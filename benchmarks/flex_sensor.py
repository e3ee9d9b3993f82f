"""What the flex sensors' copper, cover and leads cost in accuracy: `computed` by the plant, or `emulated`."""

import json
import subprocess
import sys
import tempfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
from scipy.special import erfc

from heatpulse.arrays import Array
from heatpulse.methods.tps.analysis import analyse_full
from heatpulse.methods.tps.sensors import find_sensor
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.transient import Transient
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import MATERIALS, Sensor, Specimen

sys.path.insert(0, str(Path(__file__).parent.parent / "hardware"))

from heatpulse_hardware.spiral import Spiral, flex_sensors

# In kelvin.
_RISE, _NOISE = 2.0, 20e-6
# With their watts and seconds.
_RUNS = [
    ("flex-6", "pmma", 0.02, 120),
    ("flex-6", "steel", 0.8, 10),
    ("flex-10", "pmma", 0.03, 270),
    ("flex-10", "steel", 1.1, 20),
    ("flex-3", "pmma", 0.01, 30),
    ("flex-3", "steel", 0.4, 3),
]
_PLANT_NAMES = {"film": "film_thickness", "metal": "metal_thickness"}


def rise_from_leads(spiral: Spiral, specimen: Specimen, times: Array) -> Array:
    """Per watt in the heater: what the two current leads' own heat adds to its mean, through the specimen."""
    neck = spiral.lead("I+")[1]
    edges = 1e-3 * np.linspace(-spiral.tap, -neck.points[-1][0], 41)
    watts = 2 * spiral.resistance([neck]) / spiral.resistance(spiral.heater()) / 40
    radii = 1e-3 * spiral.radius * np.sqrt((np.arange(24) + 0.5) / 24)
    places = np.outer(radii, np.exp(1j * np.pi * (np.arange(24) + 0.5) / 24)).ravel()
    distances = np.abs(np.subtract.outer((edges[1:] + edges[:-1]) / 2, places))
    spread = [(erfc(distances / np.sqrt(4 * specimen.diffusivity * time)) / distances).mean(1).sum() for time in times]
    return watts * np.array(spread) / (4 * np.pi * specimen.conductivity)


def errors(spiral: Spiral, specimen: Specimen) -> dict[str, float]:
    """In conductivity, for a run that probes as deep as the sensor is wide."""
    stated = find_sensor(spiral.name)
    renamed = {_PLANT_NAMES.get(name, name): value for name, value in stated.items()}
    sensor = Sensor(**{field.name: renamed[field.name] for field in fields(Sensor) if field.name in renamed})
    times = np.linspace(0, stated["radius"] ** 2 / specimen.diffusivity, 201)[1:]
    noise = np.random.default_rng(0).normal(0, _NOISE, len(times))

    def curve(**changes: float) -> Array:
        return PlaneSource(specimen, replace(sensor, **changes)).modes.step_response(times)

    def error(rises: Array, has_leads: bool = True) -> float:
        power = _RISE / rises[-1]
        setup = Setup(power, **stated)
        setup = setup if has_leads else replace(setup, lead_width=None)
        fit = analyse_full(Transient("flex", times, power * rises + noise), setup)
        return fit.result.results["conductivity"].value / specimen.conductivity - 1

    as_drawn = curve()
    return {
        "as drawn": error(as_drawn),
        "leads left out": error(as_drawn, has_leads=False),
        "leads' own heat": error(as_drawn + rise_from_leads(spiral, specimen, times)),
        "50 µm cover": error(curve(film_thickness=37.5e-6)),
        "18 µm copper": error(curve(metal_thickness=18e-6)),
    }


def computed() -> None:
    for spiral in flex_sensors():
        for name in ("foam", "pmma", "steel"):
            found = errors(spiral, MATERIALS[name])
            print(
                f"{spiral.name:8}{name:6}",
                "; ".join(f"{case} {error:+.2%}" for case, error in found.items()),
                flush=True,
            )


def emulated() -> None:
    """Through the firmware, on the typical bench."""
    for sensor, name, watts, seconds in _RUNS:
        flags = ["--emulate", name, "--sensor", sensor, "--power", str(watts), "--duration", str(seconds), "--json"]
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "heatpulse", "measure", "tps", *flags]
            done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if not done.stdout:
            sys.exit(f"{sensor} in {name}: {done.stderr.decode()[-600:]}")
        found = json.loads(done.stdout)["results"]
        verdict = "not valid" if done.returncode else "valid"
        shares = {key: found[key]["value"] / getattr(MATERIALS[name], key) for key in ("conductivity", "diffusivity")}
        print(
            f"{sensor:8}{name:6}",
            "; ".join(f"{key} {share - 1:+.2%}" for key, share in shares.items()),
            verdict,
            flush=True,
        )


if __name__ == "__main__":
    {"computed": computed, "emulated": emulated}[sys.argv[1]]()
