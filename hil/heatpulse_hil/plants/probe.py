"""A thermocouple in a rod that the stage moves through a furnace, by finite volumes along the rod."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import eigh_tridiagonal
from scipy.special import expit

from heatpulse_hil.plants.base import Inputs, Plant
from heatpulse_hil.plants.modal import Array

# In each leg.
_CELLS = 240
# In units of the offset. The junction feels nothing from further off.
_LEG_LENGTH = 12
# From the interface, in metres: where the furnace's profile is tabulated. The points crowd toward the interface.
_TABULATED = 2 * np.linspace(-1, 1, 8001) ** 3
_MAINS = 50.0


@dataclass(frozen=True)
class Furnace:
    """Position grows toward the hot zone. With equal gradients there is no interface."""

    melting_point: float = 1211.4
    interface: float = 0.04
    cold_gradient: float = 2000.0
    hot_gradient: float = 1000.0
    # Λ, and the rod's time constant.
    offset: float = 3e-3
    lag: float = 0.6
    from_cold: bool = True
    # Where the tip is when the stage is at zero.
    start: float = 0.02
    # The distance from the interface over which each gradient falls by a factor of e.
    fade: float = math.inf
    # Where the isothermal zones begin, and the half width of the bends into them.
    cold_zone: float = -math.inf
    hot_zone: float = math.inf
    rounding: float = 2e-3
    # For a thermocouple that goes through: its cold leg's conductivity over its hot leg's. Λ is their geometric mean.
    leg_ratio: float | None = None
    # In kelvin: the mains that the amplifier's filter leaves.
    hum: float = 0.0


# Molten germanium conducts about twice as well as the solid; tin's melt, half as well.
FURNACES = {"germanium": Furnace(), "tin": Furnace(505.1, 0.038, 1200.0, 2400.0, 2e-3)}


class ProbedFurnace(Plant):
    def __init__(self, furnace: Furnace) -> None:
        self._furnace, self._profile = furnace, _profile(furnace)
        width, ratio = _LEG_LENGTH / _CELLS, furnace.leg_ratio
        leg = (np.arange(_CELLS) + 0.5) * width * furnace.offset
        if ratio:
            self._beside, conductivities = np.append(-leg[::-1], leg), np.repeat([ratio**0.5, ratio**-0.5], _CELLS)
            junction = np.zeros(2 * _CELLS)
            junction[_CELLS - 1 : _CELLS + 1] = np.array([ratio, 1]) / (ratio + 1)
        else:
            self._beside, conductivities = -leg if furnace.from_cold else leg, np.ones(_CELLS)
            junction = np.eye(1, _CELLS)[0]
        links = 2 / (1 / conductivities[1:] + 1 / conductivities[:-1]) / width**2
        # Each cell gains from the furnace beside it, and shares with its neighbours.
        self._losses, self._modes = eigh_tridiagonal(1 + np.append(0, links) + np.append(links, 0), -links)
        self._junction = junction @ self._modes
        self._position = self._time = 0.0
        self._state = self._target = self._settled(0.0)

    def advance(self, duration: float, inputs: Inputs) -> float:
        if inputs.stage_position != self._position:
            self._position, self._target = inputs.stage_position, self._settled(inputs.stage_position)
        self._state = self._target + (self._state - self._target) * np.exp(-self._losses * duration / self._furnace.lag)
        self._time += duration
        return self.resistance

    def thermocouple(self, index: int) -> float:
        if index:
            return self.temperature
        hum = self._furnace.hum * math.sin(2 * math.pi * _MAINS * self._time)
        return self._furnace.melting_point + float(self._junction @ self._state) + hum

    def _settled(self, stage_position: float) -> Array:
        past = self._furnace.start + stage_position + self._beside - self._furnace.interface
        return np.interp(past, _TABULATED, self._profile) @ self._modes / self._losses


def _profile(furnace: Furnace) -> Array:
    """The temperature above the melting point, at each tabulated place."""
    places = furnace.interface + _TABULATED
    within = expit(2 * (places - furnace.cold_zone) / furnace.rounding)
    within *= expit(2 * (furnace.hot_zone - places) / furnace.rounding)
    gradients = np.where(_TABULATED < 0, furnace.cold_gradient, furnace.hot_gradient)
    rises = cumulative_trapezoid(gradients * within * np.exp(-np.abs(_TABULATED) / furnace.fade), _TABULATED, initial=0)
    return rises - rises[len(rises) // 2]
