"""The ISO fit and the live updates, against a plain SciPy fit of the ISO model that starts as they do."""

import time
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from heatpulse.arrays import Array
from heatpulse.methods.tps.iso import fit_iso
from heatpulse.methods.tps.live import LiveFit
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.shape import shape_table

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


def scipy_seconds(is_warm: bool) -> float:
    """With default settings and the parameters scaled near 1, as each update brings three new samples.

    A warm start is from the last answer. A cold one is from a guess within a factor of two.
    """
    times, rises = transient(1000)
    start, durations = np.array([0.3, 0.2, 0, 0]), []
    for stop in range(1000 - 3 * UPDATES, 1000, 3):
        started = time.process_time()
        fit = least_squares(lambda guess, x, y: model(guess, x) - y, start, args=(times[40:stop], rises[40:stop]))
        durations.append(time.process_time() - started)
        assert abs(fit.x[0] / TRUTH[0] - 1) < 1e-3
        start = fit.x if is_warm else start
    return float(np.median(durations))


def cold_seconds() -> float:
    """The ISO fit of the same points, from no guess at all."""
    times, rises = (column[40:] for column in transient(1000))
    started = time.process_time()
    for _ in range(UPDATES):
        assert abs(fit_iso(times, rises, SETUP).conductivity / TRUTH[0] - 1) < 1e-3
    return (time.process_time() - started) / UPDATES


def live_seconds(samples: int, setup: Setup = SETUP) -> float:
    """The last updates of a run, each of which brings three new samples."""
    times, rises = transient(samples)
    live, first = LiveFit(120 / samples * (1 + 1e-9)), samples - 3 * UPDATES
    live.update(times[:first], rises[:first], setup)
    durations = []
    for at in range(first, samples, 3):
        started = time.process_time()
        fit = live.update(times[at : at + 3], rises[at : at + 3], setup)
        durations.append(time.process_time() - started)
        assert fit is not None and abs(live.estimates["conductivity"].value / TRUTH[0] - 1) < 0.01
    return float(np.median(durations))


if __name__ == "__main__":
    warm, short, long = scipy_seconds(True), live_seconds(1000), live_seconds(100_000)
    cold, own, layered = scipy_seconds(False), cold_seconds(), live_seconds(1000, replace(SETUP, model="full"))
    print(f"ISO fit from cold, 1,000 points {own * 1e3:6.2f} ms, {cold / own:.1f} times as fast as SciPy from cold")
    print(f"live update, 1,000 samples      {short * 1e3:6.2f} ms, {warm / short:.1f} times as fast as SciPy when warm")
    print(f"live update, 100,000 samples    {long * 1e3:6.2f} ms, {long / short:.2f} times the short run's")
    print(f"layered live update             {layered * 1e3:6.2f} ms, {layered / warm:.1f} times SciPy's warm ISO fit")
