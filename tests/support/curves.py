"""Transients with known answers."""

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import erf, j1

from heatpulse_hil.plants.plane_source import PlaneSource


def disk_rise(times, conductivity, diffusivity, power=0.02, radius=6.4e-3):
    """An ideal disk, by its Hankel transform: a route that the fit's tables do not take."""

    def mean_rise(time):
        depth = np.sqrt(diffusivity * time) / radius
        # What the steady state, 4/(3π), has still to gain.
        return 4 / (3 * np.pi) - quad(lambda x: (j1(x) / x) ** 2 * (1 - erf(x * depth)), 0, 7 / depth, limit=2000)[0]

    knots = np.geomspace(times[0], times[-1], 60)
    spline = CubicSpline(np.log(knots), [mean_rise(time) for time in knots])
    return power / (np.pi * radius * conductivity) * spline(np.log(times))


def plant_rise(times, specimen, power=0.02, sensor=None):
    return power * PlaneSource(specimen, sensor).modes.step_response(times)


def driven_rise(times, specimen, power_at, substeps=40):
    """Under a power that follows the sensor's own rise. The times are even, and begin one step from zero."""
    modes, rises = PlaneSource(specimen, None).modes, []
    for _ in range(len(times) * substeps):
        modes.advance(times[0] / substeps, power_at(modes.rise))
        rises.append(modes.rise)
    return np.array(rises[substeps - 1 :: substeps])


def noisy(rises, noise=20e-6, seed=0):
    return rises + np.random.default_rng(seed).normal(0, noise, len(rises))


def write_csv(path, times, rises, header="time_s,temperature_rise_K"):
    np.savetxt(path, np.column_stack([times, rises]), fmt="%.10g", delimiter=",", header=header, comments="")
    return path
