"""When the heating began, in a table that does not say."""

from dataclasses import dataclass

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.noise import fit_line

_FEWEST_POINTS, _FEWEST_BASELINE_POINTS = 10, 3
# A curve has surely left its baseline at this share of its whole rise.
_RISEN = 0.3
# In standard deviations: a slope that is real; a point that is off a line; a rise that stands clear of its baseline.
_REAL_SLOPE, _OFF_LINE, _CLEAR_RISE = 3, 5, 50
# A baseline is at most this steep, beside the steepest part of what follows, and has this share of points on its line.
_FLAT, _ON_LINE = 0.05, 0.8
# The median size of white noise's third differences, in standard deviations: 0.6745 √20.
_THIRD_DIFFERENCE = 3.02


@dataclass(frozen=True)
class Onset:
    """The heating began about `time`, and before `latest`."""

    time: float
    latest: float
    # Whether the table's own zero is to be trusted, unless the curve shows otherwise.
    has_zero: bool


def find_onset(times: Array, values: Array, is_clock: bool) -> Onset | None:
    """When the curve begins to rise, or None if its times plainly run from the start of the heating."""
    if times[0] < 0 or len(times) < _FEWEST_POINTS:
        return None
    # Times that start later than they last are a logger's, not the heating's.
    has_zero = not is_clock and times[0] <= np.ptp(times)
    if count := _baseline_points(times, values):
        return Onset(float(times[count - 1]), float(times[count]), has_zero)
    if has_zero:
        return None
    step = float(times[1] - times[0])
    # A first row that is the cold value stands further from the second than a curve in √t allows.
    first, second = np.abs(np.diff(values[:3]))
    if first > 2 * second + _OFF_LINE * _noise(values):
        return Onset(float(times[0]), float(times[1]), False)
    return Onset(float(times[0]) - step, float(times[0]) + step / 2, False)


def _baseline_points(times: Array, values: Array) -> int:
    """How many of the first points lie on a nearly flat line before the rise. Zero if there is no such baseline."""
    moved = np.abs(values - np.median(values[:_FEWEST_BASELINE_POINTS]))
    rising = int(np.argmax(moved > _RISEN * moved.max()))
    if rising < _FEWEST_BASELINE_POINTS:
        return 0
    noise = max(_noise(values), 1e-6 * moved.max())
    # The line through the first points is extended as far as they follow it.
    count = _FEWEST_BASELINE_POINTS
    while True:
        level, slope, u = fit_line(times[:count], values[:count])
        if abs(slope) < _REAL_SLOPE * max(u, noise / np.ptp(times[:count]) / np.sqrt(count)):
            level, slope = float(values[:count].mean()), 0.0
        near = np.abs(values[: rising + 1] - level - slope * times[: rising + 1]) < _OFF_LINE * noise
        reach = int(np.max(np.flatnonzero(near), initial=-1)) + 1
        if reach <= count or reach > rising:
            break
        count = min(reach, 2 * count)
    if reach < _FEWEST_BASELINE_POINTS or reach > rising or np.mean(near[:reach]) < _ON_LINE:
        return 0
    steepest = moved[rising] / (times[rising] - times[reach - 1])
    is_flat = abs(fit_line(times[:reach], values[:reach])[1]) < _FLAT * steepest
    return reach if is_flat and moved.max() > _CLEAR_RISE * noise else 0


def _noise(values: Array) -> float:
    """The noise's standard deviation, from third differences, most of which a step leaves alone."""
    return float(np.median(np.abs(np.diff(values, 3)))) / _THIRD_DIFFERENCE
