"""When the heating began and ended, in a table that does not say."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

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
# A long curve is averaged down to this many points before its end is looked for.
_MOST_BLOCKS = 1000
# A fall is real if it lasts for so many points, and is beyond so many standard deviations and this share of the rise.
_LASTING, _CLEAR_FALL, _LEAST_FALL = 5, 10, 0.01
# Cooling mirrors the first rise. It has begun where the curve falls at this share of that rise's rate.
_MIRRORED = 0.2
# Some tenth of a curve that holds its heating's start gains over this share of the whole; a late stretch is straighter.
_BENT = 0.2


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


def find_end(times: Array, values: Array, steady_sign: float = 0) -> int | None:
    """How many of the points come before the heater went off, or None if it stayed on.

    Heat flow is linear, so the curve then falls as it first rose: as quickly, for as long, and about as far. A drift, a
    jump and an overshoot each lack one of these. `steady_sign` is the way that heating moves it in the end, if known.
    """
    size = -(-len(times) // _MOST_BLOCKS)
    if (count := len(times) // size) < 2 * _FEWEST_POINTS:
        return None
    times, values = (one[: count * size].reshape(count, size).mean(axis=1) for one in (times, values))
    smooth, noise = median_filter(values, 3, mode="nearest"), _noise(values)
    sign = np.sign(steady_sign or smooth[np.argmax(np.abs(smooth - smooth[0]))] - smooth[0])
    rise, smooth = sign * (values - smooth[0]), sign * (smooth - smooth[0])
    below_peak = np.maximum.accumulate(smooth) - smooth
    # Some curves first move the other way, which is no fall.
    below_peak[: np.argmax(smooth > _RISEN * smooth.max())] = 0
    fallen = minimum_filter1d(below_peak, _LASTING, mode="nearest", origin=-(_LASTING // 2))
    depth = min(fallen.max(), smooth.max())
    if depth <= max(_CLEAR_FALL * noise, _LEAST_FALL * smooth.max()):
        return None
    halfway, risen = int(np.argmax(fallen > depth / 2)), int(np.argmax(smooth > depth / 2))
    began = int(np.flatnonzero(smooth[:risen] <= depth / 20)[-1])
    rate = _MIRRORED * depth / 2 / (times[risen] - times[began])
    knee = int(np.argmax((np.minimum(rise, smooth + _OFF_LINE * noise) + rate * times)[: halfway + 1]))
    if knee - began < _FEWEST_POINTS:
        return None
    later = min(halfway + 2 * (halfway - knee) + 1, count - 1)
    is_quick = smooth[knee] - smooth[halfway] > depth / 4
    goes_on = halfway == count - 1 or smooth[halfway] - smooth[later] > min(depth / 20, _OFF_LINE * noise)
    if not (is_quick and goes_on and depth > _mirrored_fall(times, smooth, began, knee, int(np.argmax(fallen))) / 2):
        return None
    # A curve that first moved the other way does so again before it falls. The knee itself may have begun to cool.
    other_way = int(np.sum(smooth[:began] < -max(_CLEAR_FALL * noise, _LEAST_FALL * depth)))
    return max(knee - min(other_way, 2 * (risen - began)), began + 1) * size


def _mirrored_fall(times: Array, rise: Array, began: int, knee: int, lowest: int) -> float:
    """The least that cooling would take off by the lowest point: the first rise, less what the heating would add."""
    cooled = min(times[lowest] - times[knee], times[knee] - times[began])
    earlier = knee - max((knee - began) // 10, 1)
    slope = max((rise[knee] - rise[earlier]) / (times[knee] - times[earlier]), 0.0)
    return float(np.interp(times[began] + cooled, times, rise) - slope * cooled)


def counts_from_first_row(times: Array, values: Array, start: float, first_row: float) -> bool:
    """Whether a start that the user gave is meant from the first row, and not on the table's own clock.

    It is, if that clock would put it long before the rows, while the curve shows that the heating began among them.
    """
    length = times[-1] - first_row
    if not (first_row - start > length > abs(start) and len(values) >= _FEWEST_POINTS):
        return False
    smooth = median_filter(values, -(-len(values) // 100), mode="nearest")
    levels = np.interp(np.linspace(times[0], times[-1], 11), times, smooth)
    return bool(np.abs(np.diff(levels)).max() > _BENT * np.ptp(levels))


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
