"""The live updates and the layered fit, against a plain scipy fit of the ISO model."""

import time
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from heatpulse.arrays import Array
from heatpulse.methods.tps.analysis import analyse_full
from heatpulse.methods.tps.live import LiveFit
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.shape import shape_table
from heatpulse.methods.tps.transient import Transient
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import MATERIALS

SETUP = Setup(0.02, 6.403e-3, 16, model="iso")
TABLE = shape_table(SETUP.rings)
TRUTH = np.array([0.206, 0.122, 0.05, 0.13])
UPDATES = 40


def model(parameters: Array, times: Array) -> Array:
    conductivity, diffusivity_mm, delay, intercept = parameters
    log_tau = np.log(abs(diffusivity_mm) * 1e-6 * np.abs(times - delay) / SETUP.radius**2) / 2
    return intercept + SETUP.power / (np.pi**1.5 * SETUP.radius * conductivity) * TABLE(log_tau)[0]


def transient(samples: int) -> tuple[Array, Array]:
    times = np.arange(1, samples + 1) * 120 / samples
    noise = np.random.default_rng(0).normal(0, 20e-6 * np.sqrt(samples / 1000), samples)
    return times, model(TRUTH, np.maximum(times, 0.1)) + noise


def scipy_seconds() -> float:
    """Default settings, from a guess within a factor of two, with the parameters scaled near 1."""
    times, rises = (column[40:] for column in transient(1000))
    durations = []
    for _ in range(UPDATES):
        started = time.perf_counter()
        fit = least_squares(lambda parameters: model(parameters, times) - rises, [0.3, 0.2, 0, 0])
        durations.append(time.perf_counter() - started)
        assert abs(fit.x[0] / TRUTH[0] - 1) < 1e-3
    return float(np.median(durations))


def live_seconds(samples: int, setup: Setup = SETUP) -> float:
    """The last updates of a run, each of which brings three new samples."""
    times, rises = transient(samples)
    live, first = LiveFit(120 / samples * (1 + 1e-9)), samples - 3 * UPDATES
    live.update(times[:first], rises[:first], setup)
    durations = []
    for at in range(first, samples, 3):
        started = time.perf_counter()
        fit = live.update(times[at : at + 3], rises[at : at + 3], setup)
        durations.append(time.perf_counter() - started)
        assert fit is not None and abs(live.estimates["conductivity"].value / TRUTH[0] - 1) < 0.01
    return float(np.median(durations))


def full_seconds() -> float:
    """From no guess to the result, with its window, uncertainties, checks and budget."""
    times = np.arange(1, 1001) * 0.12
    rises = SETUP.power * PlaneSource(MATERIALS["pmma"]).modes.step_response(times)
    durations = []
    for seed in range(9):
        noisy = Transient("run", times, rises + np.random.default_rng(seed).normal(0, 20e-6, len(times)))
        started = time.perf_counter()
        result = analyse_full(noisy, replace(SETUP, model="full")).result
        durations.append(time.perf_counter() - started)
        assert abs(result.results["conductivity"].value / TRUTH[0] - 1) < 2e-3
    return float(np.median(durations))


if __name__ == "__main__":
    baseline, short, long = scipy_seconds(), live_seconds(1000), live_seconds(100_000)
    print(f"scipy least_squares, 1,000 points  {baseline * 1e3:6.2f} ms")
    print(f"live update, 1,000 samples         {short * 1e3:6.2f} ms, {baseline / short:.1f} times faster")
    print(f"live update, 100,000 samples       {long * 1e3:6.2f} ms, {long / short:.2f} times the short run's")
    full, update = full_seconds(), live_seconds(1000, replace(SETUP, model="full"))
    print(f"layered fit, 1,000 points          {full * 1e3:6.2f} ms, {full / baseline:.1f} times scipy's")
    print(f"layered live update                {update * 1e3:6.2f} ms, {update / baseline:.1f} times scipy's")
