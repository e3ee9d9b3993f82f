"""Fewer points, each the mean of several samples.

A point's time is the square of its samples' mean root time. That leaves a curve in √t, as every
heating curve is at first, exactly as it was.
"""

import numpy as np

from heatpulse.arrays import Array, Integers

# Samples count as evenly spaced if this share of their intervals is the usual one. The rest are then gaps.
_EVEN_SHARE = 0.9


def average(times: Array, values: Array, groups: Integers) -> tuple[Array, Array]:
    """The time and the mean value of each group. `groups` numbers each sample's; no time may be negative."""
    return _points(*_sums(times, values, groups))


def groups_of(times: Array, size: int) -> Integers:
    """Each sample's group, `size` successive samples to one. A group never spans a gap in evenly spaced samples."""
    if len(times) < 2:
        return np.zeros(len(times), np.int64)
    intervals = np.diff(times)
    steps = np.round(intervals / np.median(intervals))
    if np.mean(steps == 1) < _EVEN_SHARE:
        return np.arange(len(times)) // size
    return np.concatenate([[0], np.cumsum(np.clip(steps, 1, size))]).astype(np.int64) // size


class RunningAverage:
    """At most `capacity` points for a run of any length: when they are used up, neighbours merge."""

    def __init__(self, width: float, capacity: int = 1024) -> None:
        self._width = width
        self._sums = np.zeros((3, capacity))

    def add(self, times: Array, values: Array) -> None:
        if not len(times):
            return
        capacity = self._sums.shape[1]
        while times[-1] >= self._width * capacity:
            merged = self._sums[:, ::2] + self._sums[:, 1::2]
            self._sums = np.concatenate([merged, np.zeros_like(merged)], axis=1)
            self._width *= 2
        bins = np.minimum((times / self._width).astype(np.int64), capacity - 1)
        self._sums += _sums(times, values, bins, capacity)

    def points(self) -> tuple[Array, Array]:
        return _points(*self._sums)


def _sums(times: Array, values: Array, groups: Integers, fewest_groups: int = 0) -> Array:
    """Three rows: each group's count, its sum of root times, and its sum of values."""
    return np.array([np.bincount(groups, weights, fewest_groups) for weights in (None, np.sqrt(times), values)], float)


def _points(counts: Array, roots: Array, values: Array) -> tuple[Array, Array]:
    used = counts > 0
    return (roots[used] / counts[used]) ** 2, values[used] / counts[used]
