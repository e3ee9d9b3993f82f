"""Corrections that need no model of the specimen: heat flow is linear, so the transient is its own step response."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from heatpulse.arrays import Array
from heatpulse.signals.averaging import average

_GRID_POINTS = 400
_POWER_KNOTS = 16


def thin_out(times: Array, values: Array, count: int = _GRID_POINTS) -> tuple[Array, Array]:
    """Means over equal steps in √t, which follow the fast start of a transient."""
    return average(times, values, (np.sqrt(times / times[-1]) * (count - 1e-9)).astype(np.int64))


class StepResponse:
    """A measured rise as a function of time. Past its end it goes on in ln t, as it was going."""

    def __init__(self, times: Array, rises: Array) -> None:
        times, rises = thin_out(times, rises)
        self._roots, self._rises = np.sqrt(np.append(0, times)), np.append(0, rises)
        self._end = times[-1]
        self._growth = (rises[-1] - np.interp(0.7 * self._end, times, rises)) / -np.log(0.7)

    def __call__(self, times: Array) -> Array:
        inside = np.interp(np.sqrt(np.maximum(times, 0)), self._roots, self._rises)
        return inside + self._growth * np.log(np.maximum(times / self._end, 1))


def at_constant_power(times: Array, rises: Array, power: Array) -> tuple[Array, float]:
    """The rise that the mean power would have given, and that power. It inverts Duhamel's integral."""
    mean = float(np.mean(power))
    knots, levels = thin_out(times, power / mean, _POWER_KNOTS)
    if len(knots) < 2:
        return rises, mean
    # The power is a step, then straight lines through the knots.
    slopes = np.diff(levels) / np.diff(knots)
    first = levels[0] - slopes[0] * knots[0]
    starts, bends = np.append(0, knots[1:-1]), np.diff(slopes, prepend=0)
    grid = np.linspace(0, np.sqrt(times[-1]), _GRID_POINTS) ** 2
    measured = StepResponse(times, rises)(grid)
    excess = np.zeros_like(grid)
    for _ in range(4):
        ramp = cumulative_trapezoid((measured - excess) / first, grid, initial=0)
        excess = bends @ np.interp(grid - starts[:, None], grid, ramp)
    return (rises - np.interp(times, grid, excess)) / first, mean
