"""Seeded plane-source runs with known answers, sound and spoiled: tps_trials.py [SOUND SPOILED]

The curves are the emulator's finite-volume plant's, with noise added. They do not pass through the firmware.
"""

import functools
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from heatpulse.arrays import Array
from heatpulse.methods.tps.analysis import analyse_full
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.transient import Transient
from heatpulse.result import Result
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import Sensor, Specimen

RADIUS = Sensor().radius
SPOILS = ("thin", "narrow", "power step", "contact step", "drift", "clipped", "weak", "short", "falling", "wrong unit")


@dataclass(frozen=True)
class Trial:
    specimen: Specimen
    result: Result

    def error(self, name: str) -> float:
        return self.result.results[name].value / getattr(self.specimen, name) - 1

    def covers(self, name: str) -> bool:
        return abs(self.error(name)) * getattr(self.specimen, name) <= 2 * self.result.results[name].u

    @property
    def confidently_wrong(self) -> bool:
        names = ("conductivity", "diffusivity")
        return self.result.valid and any(abs(self.error(name)) > 0.03 and not self.covers(name) for name in names)


def material(seed: int) -> Specimen:
    random = np.random.default_rng(seed)
    conductivity = 10 ** random.uniform(-1.7, 1.4)
    heat_capacity = 10 ** random.uniform(*((4.6, 5.5) if conductivity < 0.08 else (6, 6.55)))
    return Specimen(conductivity, conductivity / heat_capacity, contact=random.uniform(3e-5, 2e-4))


@functools.cache
def plants(specimen: Specimen, exact: bool) -> list[PlaneSource]:
    return [PlaneSource(specimen, refinement=refinement) for refinement in ((1, 2) if exact else (1,))]


def per_watt(specimen: Specimen, times: Array, exact: bool = False) -> Array:
    """With `exact`, two grids are extrapolated to none."""
    rises = [plant.modes.step_response(times) for plant in plants(specimen, exact)]
    return rises[-1] + (rises[-1] - rises[0]) / 3


def sampled(specimen: Specimen, random: np.random.Generator) -> Array:
    count = int(random.integers(200, 1001))
    return np.arange(1, count + 1) / count * random.uniform(0.3, 1) * RADIUS**2 / specimen.diffusivity


def fitted(specimen: Specimen, times: Array, rises: Array, power: float) -> Trial:
    return Trial(specimen, analyse_full(Transient("trial", times, rises), Setup(power, RADIUS, 16)).result)


def sound_trials(count: int, materials: int) -> Iterator[Trial]:
    """A rise of 1 K, with 0.1 to 2 mK of noise. In every other run the noise is correlated over up to 1 % of it."""
    for seed in range(count):
        random, specimen = np.random.default_rng([5, seed]), material(seed // 2 % materials)
        times = sampled(specimen, random)
        rises = per_watt(specimen, times, exact=True)
        memory = np.exp(-1 / (random.uniform(0.002, 0.01) * len(times))) if seed % 2 else 0.0
        noise = np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(len(times) + 100)))[
            100:
        ]
        power = 1 / float(np.ptp(rises))
        yield fitted(specimen, times, power * rises + 10 ** random.uniform(-4, -2.7) * noise, power)


def spoiled_trials(count: int, materials: int) -> Iterator[tuple[str, Trial]]:
    """A rise of 1 K, with 20 to 200 µK of noise, and one thing wrong of which the fit is not told."""
    for seed in range(count):
        random, spoil = np.random.default_rng([4, seed]), SPOILS[seed % len(SPOILS)]
        specimen = material(seed // len(SPOILS) % materials)
        times = sampled(specimen, random) * (random.uniform(0.003, 0.1) if spoil == "short" else 1)
        depth, onset = 2 * np.sqrt(specimen.diffusivity * times[-1]), random.uniform(0.05, 0.9) * times[-1]
        sign, since = random.choice([-1, 1]), np.maximum(times - onset, 0)
        if spoil == "thin":
            specimen = replace(specimen, thickness=depth * random.uniform(0.1, 0.9))
        elif spoil == "narrow":
            specimen = replace(specimen, radius=1.05 * RADIUS + depth * random.uniform(0.05, 0.7))
        rises = per_watt(specimen, times)
        power = told = (10 ** random.uniform(-3.5, -1.5) if spoil == "weak" else 1) / float(np.ptp(rises))
        rises = power * rises
        if spoil == "power step":
            rises += sign * random.uniform(0.01, 0.2) * power * per_watt(specimen, since)
        elif spoil == "contact step":
            rises += sign * random.uniform(0.003, 0.1) * (since > 0)
        elif spoil == "drift":
            rises += sign * random.uniform(0.02, 0.3) * times / times[-1]
        elif spoil == "clipped":
            rises = np.minimum(rises, np.interp(onset, times, rises))
        elif spoil == "falling":
            rises = -rises
        elif spoil == "wrong unit":
            told = power * 1000.0**sign
        rises += 10 ** random.uniform(-4.7, -3.7) * random.standard_normal(len(times))
        yield spoil, fitted(specimen, times, rises, told)


if __name__ == "__main__":
    sound_count, spoiled_count = map(int, sys.argv[1:]) if len(sys.argv) > 1 else (1000, 200)
    sound = list(sound_trials(sound_count, 12))
    for label, trials in (("white", sound[::2]), ("correlated", sound[1::2]), ("all", sound)) if sound else ():
        covered = (np.mean([trial.covers(name) for trial in trials]) for name in ("conductivity", "diffusivity"))
        invalid = sum(not trial.result.valid for trial in trials)
        print(
            "{:10} ±2u covers {:.1%} in conductivity, {:.1%} in diffusivity;".format(label, *covered),
            invalid,
            "not valid",
        )
    print(Counter((c.name, c.level) for trial in sound for c in trial.result.checks if c.level != "ok"), flush=True)
    outcomes = Counter()
    for spoil, trial in spoiled_trials(spoiled_count, 12):
        outcomes[spoil, "WRONG" if trial.confidently_wrong else "valid" if trial.result.valid else "refused"] += 1
    for spoil in SPOILS:
        print(f"{spoil:13}", *(f"{outcomes[spoil, kind]:3} {kind}" for kind in ("refused", "valid", "WRONG")))
