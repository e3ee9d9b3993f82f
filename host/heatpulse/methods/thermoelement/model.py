"""A plate lit through its thermostat and insulated behind (Hutsul and Hutsul, Eqs. 14 and 18)."""

import math
from dataclasses import dataclass

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError

_MOST_MODES = 2000


@dataclass(frozen=True)
class Setup:
    length: float
    height: float
    # α₁₂ and χ₂₂, in the plate's frame.
    seebeck: float
    conductivity: float
    absorption: float
    transmission: float = 1.0

    def __post_init__(self) -> None:
        if not self.seebeck:
            raise InputError("the transverse thermopower is zero, so there is no EMF; check --seebeck and --angle")
        if not self.transmission > 1e-9:
            raise InputError("the window passes no light; check --window-absorption and --window-thickness")
        if not 1e-6 <= self.optical_depth <= 1e7:
            raise InputError(f"--absorption times --height is {self.optical_depth:.3g}; it must be from 1e-6 to 1e7")

    @property
    def optical_depth(self) -> float:
        return self.absorption * self.height

    @property
    def sensitivity(self) -> float:
        """The steady EMF for each W/m² on the window."""
        back = float(_steady(self.optical_depth, np.ones(1))[0])
        return -self.length * self.seebeck * self.transmission / self.conductivity * back

    def time_constant(self, diffusivity: float) -> float:
        return (2 * self.height / math.pi) ** 2 / diffusivity


def rotated(parallel: float, perpendicular: float, angle: float) -> Array:
    """A uniaxial tensor in the plate's frame, its axis at `angle` from the normal, y (Hutsul and Hutsul, Eq. 1)."""
    axis = np.array([math.sin(angle), math.cos(angle), 0.0])
    return perpendicular * np.eye(3) + (parallel - perpendicular) * np.outer(axis, axis)


def temperature_rise(setup: Setup, flux: float, diffusivity: float, y: Array, times: Array) -> Array:
    """A row for each time after the step, and a column for each y, from the back face (0) to the lit one."""
    depths, fourier = 1 - y / setup.height, diffusivity * times / setup.height**2
    waves, weights = _modes(setup.optical_depth, fourier)
    decaying = (np.exp(-np.outer(fourier, waves**2)) * weights) @ np.sin(np.outer(waves, depths))
    scale = flux * setup.transmission * setup.height / setup.conductivity
    return scale * (_steady(setup.optical_depth, depths) - decaying) * (times > 0)[:, None]


def emf(setup: Setup, flux: float, diffusivity: float, times: Array) -> Array:
    """In volts, at each time after the step. It follows the back face's rise."""
    back = temperature_rise(setup, flux, diffusivity, np.zeros(1), times)[:, 0]
    return -setup.length * setup.seebeck / setup.height * back


def _steady(optical_depth: float, depths: Array) -> Array:
    return -np.expm1(-optical_depth * depths) / optical_depth - depths * math.exp(-optical_depth)


def _modes(optical_depth: float, fourier: Array) -> tuple[Array, Array]:
    """The wavenumbers and weights of the modes that have not died out by the first time."""
    earliest = float(np.min(fourier, where=fourier > 0, initial=1.0))
    orders = np.arange(min(int(math.sqrt(25 / earliest) / math.pi) + 2, _MOST_MODES))
    waves = (orders + 0.5) * np.pi
    overlap = waves - (-1.0) ** orders * optical_depth * math.exp(-optical_depth)
    return waves, 2 * optical_depth * overlap / (optical_depth**2 + waves**2) / waves**2
