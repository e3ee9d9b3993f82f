"""The sensor's heating pattern, as a quadrature over radial wavenumbers.

The mean temperature is a sum of S(ξ)² Z(ξ) over tens of thousands of wavenumbers, because the pattern's transform
S oscillates. But Z is smooth in ln ξ, so it is needed at only a few, and the weights carry all the rest.
Wavenumbers here are in units of 1/radius.
"""

import functools
import math

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import j0, j1, jn_zeros

from heatpulse.arrays import Array

_LOG_NODES = np.linspace(math.log(1e-3), math.log(1e5), 81)
# The first is for the mode of a finite specimen that is uniform in radius.
WAVENUMBERS = np.append(0.0, np.exp(_LOG_NODES))
_RESOLVED_UP_TO = 2000.0
_MOST_ROOTS = 1500
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def strips(rings: int | None) -> tuple[Array, Array]:
    """Their inner and outer radii. Each is half a pitch wide."""
    if rings is None:
        return np.zeros(1), np.ones(1)
    centres = np.arange(1, rings + 1) / rings
    return centres - 0.25 / rings, centres + 0.25 / rings


def heated_area(rings: int | None) -> float:
    inner, outer = strips(rings)
    return math.pi * float(np.sum(outer**2 - inner**2))


@functools.lru_cache(maxsize=32)
def pattern_weights(rings: int | None, specimen_radius: float | None) -> Array:
    """The mean of a response over the sensor is these weights times its values at WAVENUMBERS, over radius²."""
    uniform, start = 0.0, 1e-5
    wavenumbers, measure = np.empty(0), np.empty(0)
    if specimen_radius is not None:
        # A Fourier-Bessel sum, until its terms are close enough to pass for the integral.
        roots = jn_zeros(1, min(_MOST_ROOTS, math.ceil(_RESOLVED_UP_TO * specimen_radius / math.pi / 2)))
        uniform = 1 / (math.pi * specimen_radius**2)
        wavenumbers, measure = roots / specimen_radius, uniform / j0(roots) ** 2
        start = (roots[-1] + math.pi / 2) / specimen_radius
    edges = np.concatenate([np.geomspace(1e-5, 8, 60), np.arange(10, _RESOLVED_UP_TO + 1, 2.0)])
    edges = np.append(start, edges[edges > start])
    widths = np.diff(edges)[:, None] / 2
    panels = (edges[:-1, None] + widths * (_POINTS + 1)).ravel()
    wavenumbers = np.append(wavenumbers, panels)
    measure = np.append(measure, (widths * _WEIGHTS).ravel() * panels / (2 * math.pi))
    measure *= _transform(rings, wavenumbers) ** 2
    # By Parseval's theorem the measure sums to 1/area. What is missing lies further out, falling as 1/ξ².
    tail = _RESOLVED_UP_TO / np.linspace(0.0125, 0.9875, 40)
    missing = 1 / heated_area(rings) - uniform - measure.sum()
    wavenumbers, measure = np.append(wavenumbers, tail), np.append(measure, np.full(len(tail), missing / len(tail)))

    cardinal = make_interp_spline(_LOG_NODES, np.eye(len(_LOG_NODES)), k=5)
    design = BSpline.design_matrix(np.clip(np.log(wavenumbers), _LOG_NODES[0], _LOG_NODES[-1]), cardinal.t, 5)
    return np.append(uniform, (design.T @ measure) @ cardinal.c)


def _transform(rings: int | None, wavenumbers: Array) -> Array:
    inner, outer = strips(rings)
    edges = j1(np.outer(wavenumbers, outer)) @ outer - j1(np.outer(wavenumbers, inner)) @ inner
    return 2 * math.pi * edges / wavenumbers / heated_area(rings)
