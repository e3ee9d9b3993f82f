"""One clean table for each method, with the flags that fit it."""

import functools
from dataclasses import dataclass

import numpy as np

from heatpulse.methods import registry
from heatpulse_hil.plants.fibre import FIBRES
from heatpulse_hil.plants.probe import Furnace
from heatpulse_hil.plants.radial import DISKS
from heatpulse_hil.plants.thermoelement import Element
from heatpulse_hil.specimens import MATERIALS
from support.command import heatpulse
from support.curves import noisy, plant_rise
from support.step_runs import element_curve, fibre_trial
from support.thermocouple_runs import probe_profile, radial_trial

METHODS = tuple(registry.METHODS)


@dataclass(frozen=True)
class Sample:
    method: str
    # Each column's name and SI unit.
    headings: list[tuple[str, str]]
    values: np.ndarray
    flags: str

    def write(self, path):
        header = ",".join(f"{name}_{unit}" for name, unit in self.headings)
        np.savetxt(path, self.values, fmt="%.12g", delimiter=",", header=header, comments="")
        return path

    def fit(self, path, *flags):
        return heatpulse("fit", self.method, path, *self.flags.split(), *flags, "--json")


@functools.cache
def sample(method):
    time = ("time", "s")
    if method == "tps":
        times = np.arange(1, 201) * 0.2
        values = [times, noisy(plant_rise(times, MATERIALS["glass"], 0.15))]
        headings, flags = [time, ("temperature", "K")], "--power 0.15 --sensor 5501"
    elif method == "radial":
        curve, setup = radial_trial(DISKS["graphite"])
        values = [curve.times.round(3), *curve.values.T]
        headings = [time, ("T1", "K"), ("T2", "K"), ("T3", "K")]
        flags = f"--radius {setup.radius} --positions {','.join(map(str, setup.positions))}"
    elif method == "fibre":
        curve, setup = fibre_trial(FIBRES["carbon"], 1e-4, count=200)
        values, headings = [curve.times, noisy(curve.values, 1e-3)], [time, ("resistance", "ohm")]
        flags = f"--length {setup.length} --diameter {setup.diameter} --current 1e-4 --slope={setup.slope}"
        flags += f" --emissivity {setup.emissivity} --radiation exact"
    elif method == "probe":
        profile = probe_profile(Furnace())
        values, headings, flags = (
            [profile.positions, profile.temperatures],
            [("position", "m"), ("temperature", "K")],
            "--from cold",
        )
    else:
        assert method == "thermoelement", f"{method} has no sample"
        curve = element_curve(Element(), count=250)
        values, headings = [curve.times, noisy(curve.values, 2e-8)], [time, ("emf", "V")]
        flags = "--length 0.01 --height 0.002 --seebeck 0.00015 --conductivity 5 --absorption 50"
    return Sample(method, headings, np.column_stack(values), flags)
