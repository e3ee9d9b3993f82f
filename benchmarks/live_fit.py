"""One live update against a plain scipy fit on the same table, and against itself in a run 100 times longer."""

import time

import numpy as np
from scipy.optimize import least_squares

from heatpulse.arrays import Array
from heatpulse.tps.live import LiveFit
from heatpulse.tps.setup import Setup
from heatpulse.tps.shape import shape_table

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


def live_seconds(samples: int) -> float:
    """The last updates of a run, each of which brings three new samples."""
    times, rises = transient(samples)
    live, first = LiveFit(120 / samples * (1 + 1e-9)), samples - 3 * UPDATES
    live.update(times[:first], rises[:first], SETUP)
    durations = []
    for at in range(first, samples, 3):
        started = time.perf_counter()
        fit = live.update(times[at : at + 3], rises[at : at + 3], SETUP)
        durations.append(time.perf_counter() - started)
        assert fit is not None and abs(fit.conductivity / TRUTH[0] - 1) < 1e-3
    return float(np.median(durations))


if __name__ == "__main__":
    baseline, short, long = scipy_seconds(), live_seconds(1000), live_seconds(100_000)
    print(f"scipy least_squares, 1,000 points  {baseline * 1e3:6.2f} ms")
    print(f"live update, 1,000 samples         {short * 1e3:6.2f} ms, {baseline / short:.1f} times faster")
    print(f"live update, 100,000 samples       {long * 1e3:6.2f} ms, {long / short:.2f} times the short run's")
