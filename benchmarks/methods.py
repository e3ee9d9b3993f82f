"""The figures of the radial, fibre, probe and thermoelement methods: coverage, trends, or firmware COUNT METHOD ..."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatpulse.methods.fibre import analysis as fibre_analysis
from heatpulse.methods.probe import analysis as probe_analysis
from heatpulse.methods.radial import analysis as radial_analysis
from heatpulse.methods.thermoelement import analysis as element_analysis
from heatpulse.methods.thermoelement.model import Setup
from heatpulse_hil.chips.ads1263_noise import adc1_noise
from heatpulse_hil.plants.fibre import FIBRES
from heatpulse_hil.plants.probe import FURNACES
from heatpulse_hil.plants.radial import DISKS
from heatpulse_hil.plants.thermoelement import ELEMENTS

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.command import heatpulse
from support.step_runs import element_curve, fibre_trial
from support.thermocouple_runs import probe_profile, radial_trial

RUNS = 500


def summarise(label: str, runs: list[dict], truth: object) -> None:
    print(f"{label}: {sum(not run['valid'] for run in runs)} of {len(runs)} not valid")
    for name in runs[0]["results"].keys() & vars(truth).keys():
        true = getattr(truth, name)
        values, u = (np.array([run["results"][name][key] for run in runs]) for key in ("value", "u"))
        print(
            f"  {name}: worst {np.abs(values / true - 1).max():.3%}, mean {values.mean() / true - 1:+.3%}, "
            f"u {u.mean() / true:.3%}, ±2u covers {np.mean(abs(values - true) <= 2 * u):.1%}",
            flush=True,
        )


def noise(seed: int, count: int, rate: int) -> np.ndarray:
    """ADC1's at a gain of 32, in volts. Its resolution, 36 pV, is far finer."""
    return np.random.default_rng(seed).normal(0, adc1_noise(rate, 1, 32), count)


def coverage() -> None:
    """The plants and the converter's noise, without the firmware."""
    # The volts that the bridge gives for each ohm.
    for name, current, volts in (("carbon", 6e-5, 2.6e-5), ("platinum", 0.01, 5.2e-3)):
        curve, setup = fibre_trial(FIBRES[name], current, source=FIBRES[name].resistance)
        noisy = (replace(curve, values=curve.values + noise(seed, 400, 400) / volts) for seed in range(RUNS))
        summarise(name, [fibre_analysis.analyse([(one, setup)]).to_json() for one in noisy], FIBRES[name])
    for name in ("clear", "opaque"):
        e = ELEMENTS[name]
        curve, element = element_curve(e), Setup(e.length, e.height, e.seebeck, e.conductivity, e.absorption)
        noisy = (replace(curve, values=curve.values + noise(seed, 2000, 400)) for seed in range(RUNS))
        summarise(name, [element_analysis.analyse(one, element).to_json() for one in noisy], e)
    for name, heating in (("graphite", "centre"), ("graphite", "edge"), ("boron-nitride", "edge")):
        trials = (radial_trial(DISKS[name], heating, seed, pulse=1.5, misplaced=0.01) for seed in range(RUNS))
        summarise(f"{name}, {heating}", [radial_analysis.analyse(*one).to_json() for one in trials], DISKS[name])
    for name, furnace in (("germanium", FURNACES["germanium"]), ("tin", replace(FURNACES["tin"], from_cold=False))):
        profiles = (probe_profile(furnace, seed, readings=19) for seed in range(RUNS))
        summarise(name, [probe_analysis.analyse([one]).to_json() for one in profiles], furnace)


def firmware(count: str, method: str, specimen: str, *flags: str) -> None:
    """The specimen is a name, then any values that differ from it, in SI units."""
    with tempfile.TemporaryDirectory() as folder:
        command = ("measure", method, "--emulate", specimen, *flags, "--json")
        done = [heatpulse(*command, "--seed", n, "--out", Path(folder, f"{n}.hp")) for n in range(int(count))]
    for seed, one in enumerate(done):
        if not one.out:
            print(f"{specimen}, seed {seed}: status {one.status}: {one.err[-300:]}")
    name, *changes = specimen.split(",")
    values = {key: float(value) for key, value in (change.split("=") for change in changes)}
    truth = replace((FIBRES | ELEMENTS | DISKS | FURNACES)[name], **values)
    summarise(" ".join((specimen, *flags)), [one.json for one in done if one.out], truth)


def trends() -> None:
    """Figs. 1 and 2 of Xing and others: each model's error in conductivity, against λ and then γ alone."""
    for name, fibre in FIBRES.items():
        _, unit = fibre_trial(fibre, 1e-9, count=1)
        k = fibre.conductivity
        for symbol, size in (("λ", 0.05), ("λ", 0.1), ("λ", 0.2), ("γ", 0.05), ("γ", 0.1), ("γ", 0.2)):
            if symbol == "λ":
                varied = replace(fibre, length=fibre.length * (size / unit.radiation_number(k)) ** 0.5)
                current = (1.2 / fibre.resistance / replace(unit, length=varied.length).thermal_resistance(k)) ** 0.5
            else:
                varied, current = replace(fibre, emissivity=0), 1e-9 * abs(size / unit.heating_number(k)) ** 0.5
            trial = fibre_trial(varied, current)
            reduced, full = (
                fibre_analysis.analyse([trial], model).results["conductivity"].value / k - 1
                for model in ("reduced", "full")
            )
            print(f"{name} |{symbol}| = {size}: reduced {reduced:+.2%}, full {full:+.3%}")


if __name__ == "__main__":
    {"coverage": coverage, "firmware": firmware, "trends": trends}[sys.argv[1]](*sys.argv[2:])
