"""A first look at a run: where the baseline ends, where the decay begins, and about how fast it is."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize_scalar

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.noise import white_noise
from heatpulse.fitting.step_response import FEWEST_POINTS

# Of the largest differences: where the decay counts as begun, and the most that a baseline may hold.
_BEGUN, _AT_REST = 0.9, 0.3
# In one junction's noise: a change that is no chance.
_CLEAR = 8


@dataclass(frozen=True)
class Outline:
    # How many of the first points precede the pulse.
    baseline: int
    # No heating goes on after this time.
    onset: float
    # That of one exponential through the differences, and whether there is one.
    rate: float
    found: bool
    # In kelvin: the widest difference at the onset.
    signal: float
    # That exponential's size at each junction, less their mean; and its standard uncertainty, as a share.
    pattern: Array
    pattern_uncertainty: float


def outline(times: Array, temperatures: Array) -> Outline:
    """Flat differences, and too few points of decay, raise InputError."""
    deviations = temperatures - temperatures.mean(axis=1, keepdims=True)
    deviations = deviations - deviations[-max(len(times) // 20, 1) :].mean(axis=0)
    smooth = uniform_filter1d(deviations, max(3, len(times) // 300), axis=0, mode="nearest")
    sizes = np.linalg.norm(smooth, axis=1)
    noise = max(white_noise(column[len(times) // 2 :]) for column in deviations.T)
    if sizes.max() <= _CLEAR * noise:
        raise InputError("the temperature differences are flat within their noise; check the heater and the columns")
    peak, onset = int(np.argmax(sizes)), int(np.flatnonzero(sizes >= _BEGUN * sizes.max())[-1])
    require_points(len(times) - onset, float(times[onset]))
    rate, _ = _one_exponential(times[onset:], deviations[onset:])
    # It follows the curve better once its first time constant is part gone, and before drift is all that is left.
    start = min(int(np.searchsorted(times, times[onset] + 0.5 / rate)), (onset + len(times)) // 2)
    end = max(int(np.searchsorted(times, times[onset] + 8 / rate)), start + FEWEST_POINTS)
    rate, found = _one_exponential(times[start:end], deviations[start:end])
    rising = deviations[: peak + 1] @ smooth[peak] / sizes[peak] ** 2
    baseline = _baseline(times, rising, noise / sizes[peak])
    course = _course(times[start:end], rate)
    pattern = course @ deviations[start:end] / np.linalg.norm(course)
    chance = noise / max(float(np.linalg.norm(pattern)), 1e-100)
    return Outline(baseline, float(times[onset]), rate, found, float(np.ptp(smooth[onset])), pattern, chance)


def require_points(count: int, start: float) -> None:
    if count < FEWEST_POINTS:
        raise InputError(
            f"there are {count} points of decay from {start:.4g} s on, and a fit needs {FEWEST_POINTS}: "
            "the run is cut short, or sampled too slowly"
        )


def _course(times: Array, rate: float) -> Array:
    """An exponential, less its mean."""
    course = np.exp(-rate * (times - times[0]))
    return course - course.mean()


def _one_exponential(times: Array, deviations: Array) -> tuple[float, bool]:
    """Its rate, and whether that is inside the range that the times can show."""
    centred, elapsed = deviations - deviations.mean(axis=0), times - times[0]

    def cost(log_rate: float) -> float:
        shape = _course(times, math.exp(log_rate))
        return -float(np.sum((shape @ centred) ** 2) / (shape @ shape))

    bounds = np.log(np.array([0.05, len(times)]) / elapsed[-1])
    best = float(minimize_scalar(cost, bounds=tuple(bounds), options={"xatol": 1e-6}).x)  # pyright: ignore[reportAttributeAccessIssue]
    return math.exp(best), bool(np.abs(best - bounds).min() > 1e-3)


def _baseline(times: Array, rising: Array, noise: float) -> int:
    """How many points precede a rise that ends at 1. It is 0 for a run that begins in the pulse, or after it."""
    if abs(rising[0]) > _AT_REST:
        return 0
    knee = half = int(np.argmax(rising > 0.5))
    # The foot of the rise is the point furthest below a chord. A rounded foot takes several chords.
    while knee > 2:
        below = np.interp(times[:knee], times[[0, knee]], rising[[0, knee]]) - rising[:knee]
        foot = int(np.argmax(below))
        if min(below[foot], rising[knee] - rising[foot]) < _CLEAR * noise and knee < half:
            break
        knee = foot
    margin = min(0.25 * (times[half] - times[knee]), 0.5 * (times[knee] - times[0]))
    return max(int(np.searchsorted(times, times[knee] - margin)) - 1, 0)
