"""A thermocouple at the tip of a rod that the stage moves through a furnace, by finite volumes along the rod."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from heatpulse_hil.plants.base import Inputs, Plant

_CELLS = 240
# In units of the offset. The tip feels nothing from further back.
_ROD_LENGTH = 12


@dataclass(frozen=True)
class Furnace:
    """Position grows toward the hot zone."""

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


# Molten germanium conducts about twice as well as the solid; tin's melt, half as well.
FURNACES = {"germanium": Furnace(), "tin": Furnace(505.1, 0.038, 1200.0, 2400.0, 2e-3)}


class ProbedFurnace(Plant):
    def __init__(self, furnace: Furnace) -> None:
        self._furnace = furnace
        width = _ROD_LENGTH / _CELLS
        self._behind = (np.arange(_CELLS) + 0.5) * width * furnace.offset * (-1 if furnace.from_cold else 1)
        values, self._modes = eigh_tridiagonal(np.r_[1.0, np.full(_CELLS - 2, 2.0), 1.0], -np.ones(_CELLS - 1))
        # Each cell gains from the furnace beside it, and shares with its neighbours.
        self._losses = 1 + values / width**2
        self._position = 0.0
        self._state = self._target = self._settled(0.0)

    def advance(self, duration: float, inputs: Inputs) -> float:
        if inputs.stage_position != self._position:
            self._position, self._target = inputs.stage_position, self._settled(inputs.stage_position)
        self._state = self._target + (self._state - self._target) * np.exp(-self._losses * duration / self._furnace.lag)
        return self.resistance

    def thermocouple(self, index: int) -> float:
        return self._furnace.melting_point + float(self._modes[0] @ self._state) if index == 0 else self.temperature

    def _settled(self, stage_position: float) -> np.ndarray:
        furnace = self._furnace
        past = furnace.start + stage_position + self._behind - furnace.interface
        return self._modes.T @ (past * np.where(past < 0, furnace.cold_gradient, furnace.hot_gradient)) / self._losses
