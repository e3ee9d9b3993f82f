"""Fewer points, each the mean of several samples.

A point's time is the square of its samples' mean root time. That leaves a curve in √t, as every
heating curve is at first, exactly as it was.
"""

import numpy as np

from heatpulse.arrays import Array, Integers


def average(times: Array, values: Array, groups: Integers) -> tuple[Array, Array]:
    """`groups` numbers each sample's point. The times must not be negative."""
    counts = np.bincount(groups)
    used = counts > 0
    roots = np.bincount(groups, np.sqrt(times))[used] / counts[used]
    return roots**2, np.bincount(groups, values)[used] / counts[used]


def groups_of(times: Array, size: int) -> Integers:
    """Successive samples, `size` at a time. A group never spans a gap in evenly spaced samples."""
    if len(times) < 2:
        return np.zeros(len(times), np.int64)
    intervals = np.diff(times)
    steps = np.round(intervals / np.median(intervals))
    if np.mean(steps == 1) < 0.9:
        return np.arange(len(times)) // size
    return np.concatenate([[0], np.cumsum(np.clip(steps, 1, size))]).astype(np.int64) // size


class RunningAverage:
    """At most `capacity` points for a run of any length: when they are used up, neighbours merge."""

    def __init__(self, width: float, capacity: int = 1024) -> None:
        self._width = width
        # Counts, root times and values.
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
        for row, weights in enumerate((None, np.sqrt(times), values)):
            self._sums[row] += np.bincount(bins, weights, capacity)

    def points(self) -> tuple[Array, Array]:
        counts, roots, values = self._sums
        used = counts > 0
        counts = counts[used]
        return (roots[used] / counts) ** 2, values[used] / counts
