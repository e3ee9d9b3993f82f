"""Probe scans with the flaws of real experiments drawn together, computed from the plant with no firmware between."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import scoring
from scipy.signal import lfilter

from heatpulse.arrays import Array
from heatpulse_hil.plants.base import Inputs
from heatpulse_hil.plants.probe import Furnace, ProbedFurnace

# In metres: an interface within this is right.
_TOLERANCE = 0.5e-3
# Between two readings, a probe that travels moves in so many steps.
_SUBSTEPS = 4


def draw(random: np.random.Generator, is_flawed: bool) -> scoring.Case:
    def between(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    def has(chance: float) -> bool:
        return random.random() < chance and is_flawed

    offset, interface, gradient = between(1.5e-3, 5e-3), random.uniform(0.037, 0.043), between(1e3, 5e3)
    ratio = between(1.5, 2.6) ** random.choice([-1, -1, 1])
    reach, step = max(between(0.014, 0.022), 3.5 * offset), random.choice([2.5e-4, 5e-4, 5e-4])
    positions = np.arange(0.04 - reach, 0.04 + reach + step / 2, step)
    # The board's type K, or its type R, over two seconds; or a logger's single reading.
    noise = random.choice([0.0075, 0.03, 0.06])
    flaws: dict[str, Any] = {}
    if has(0.5):
        beyond = reach * random.uniform(0.85, 1.4, 2)
        flaws |= {"cold_zone": 0.04 - beyond[0], "hot_zone": 0.04 + beyond[1], "rounding": between(0.5e-3, 5e-3)}
    if has(0.5):
        flaws["fade"] = between(0.05, 0.3)
    if is_absent := has(0.12):
        # The furnace's profile must then be smooth where an interface would be.
        ratio, flaws = 1.0, {"cold_zone": 0.04 - between(0.005, 0.025), "hot_zone": 0.04 + between(0.005, 0.025)}
        flaws["rounding"] = between(3e-3, 0.012)
    furnace = replace(Furnace(1211.4, interface, gradient, gradient * ratio, offset), **flaws)
    entries, newer = [["cold"], ["hot"], ["cold", "hot"]][random.integers(3)], []
    if has(0.12):
        entries, furnace = ["both"], replace(furnace, leg_ratio=between(0.45, 2.2))
        if random.random() < 0.5:
            newer += ["--leg-ratio", f"{(furnace.leg_ratio or 1) * random.normal(1, 0.05):.4g}"]
    # How far the readings trail, and whether the probe comes back.
    trail, returns = has(0.4) * between(0.1e-3, 1e-3), has(0.5)
    logger = {"hum": has(0.25) * noise * between(0.7, 3), "filter": has(0.25) * random.uniform(0.3, 0.7)}
    tables, offsets = [], [offset, offset * (between(0.6, 1.7) if has(0.6) else 1)]
    for entry, own in zip(entries, offsets, strict=False):
        path = positions[:: random.choice([-1, 1])]
        path = np.append(path, path[::-1]) if trail and returns else path
        readings = scan(replace(furnace, offset=own, from_cold=entry == "cold", start=path[0]), path, trail)
        errors = lfilter(
            [math.sqrt(1 - logger["filter"] ** 2)], [1, -logger["filter"]], random.normal(0, noise, len(path))
        )
        errors += logger["hum"] * np.sin(
            2 * np.pi * (random.uniform(0.08, 0.5) * np.arange(len(path)) + random.random())
        )
        readings = (
            1211.4 + (readings - 1211.4) * (1 + is_flawed * random.normal(0, 0.003)) + random.normal(0, 1.5) + errors
        )
        tables.append({"position_m": path, "temperature_K": readings})
    drawn = asdict(furnace) | logger | {"from": entries, "offsets": offsets, "trail": trail, "returns": returns}
    drawn |= {"noise": noise, "reach": reach, "given": newer}
    # 0.1.0 knows no thermocouple that goes through, so its user would have named an end. The later flag holds.
    flags, newer = ["--from", ",".join(entries).replace("both", "cold")], [*newer, "--from", ",".join(entries)]
    truth = {} if is_absent else {"interface": interface}
    return scoring.Case(tables, flags, truth, newer, {"interface": _TOLERANCE}, drawn)


def scan(furnace: Furnace, path: Array, trail: float) -> Array:
    """The probe stops for each reading, or else travels at the speed that gives this trail."""
    plant, readings, here = ProbedFurnace(furnace), [], path[0]
    for place in path:
        for part in np.linspace(here, place, 2 * _SUBSTEPS + 1)[1::2] if trail else [place]:
            duration = furnace.lag * (abs(place - here) / _SUBSTEPS / trail if trail else 100)
            plant.advance(duration, Inputs(0, False, part - furnace.start))
        here = place
        readings.append(plant.thermocouple(0))
    return np.array(readings)


if __name__ == "__main__":
    scoring.main("probe", draw)
