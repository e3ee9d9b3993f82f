"""The shape functions D(τ) of Malinarič's Eqs. 2 and 3, as tables in ln τ."""

import functools
import math

import numpy as np
from scipy.special import i0e, i1e

from heatpulse.arrays import Array
from heatpulse.fitting.lookup import LookupTable

_FIRST_TAU, _LAST_TAU = 3e-4, 3e3
_INTERVALS = 700
# The rings' integral diverges at τ = 0, so only its differences have meaning. It is zero here.
RING_ORIGIN = 0.03


@functools.cache
def shape_table(rings: int | None) -> LookupTable:
    """D and dD/d(ln τ) against ln τ, for this many rings, or for a disk if None."""
    start, stop = math.log(_FIRST_TAU), math.log(_LAST_TAU)
    if rings is None:
        first = _FIRST_TAU - _FIRST_TAU**2 / math.sqrt(math.pi)
        return LookupTable(lambda x: np.exp(x) * _disk_slope(np.exp(x)), start, stop, _INTERVALS, first)
    table = LookupTable(lambda x: np.exp(x) * _ring_slope(np.exp(x), rings), start, stop, _INTERVALS, 0.0)
    table.shift(-float(table(np.log([RING_ORIGIN]))[0][0]))
    return table


def _disk_slope(tau: Array) -> Array:
    z = 1 / (2 * tau**2)
    return 1 - i0e(z) - i1e(z)


def _ring_slope(tau: Array, rings: int) -> Array:
    spread = 4 * rings**2 * tau[:, None] ** 2
    total = np.zeros(len(tau))
    for outer in range(1, rings + 1):
        inner = np.arange(1, outer + 1)
        # Each pair of different rings counts twice. The scaled Bessel function keeps this from overflowing.
        weights = outer * inner * np.where(inner == outer, 1, 2)
        total += (np.exp(-((outer - inner) ** 2) / spread) * i0e(2 * outer * inner / spread)) @ weights
    return total / (tau * rings * (rings + 1)) ** 2
