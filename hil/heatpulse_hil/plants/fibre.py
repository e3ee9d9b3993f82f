"""A fibre in vacuum between two heat sinks, by finite volumes, with radiation as the fourth power."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.linalg import eigh_tridiagonal

from heatpulse_hil.plants.base import Inputs, Plant

_CELLS = 120


@dataclass(frozen=True)
class Fibre:
    conductivity: float
    diffusivity: float
    length: float = 3e-3
    diameter: float = 7e-6
    resistance: float = 1300.0
    slope: float = -0.4
    emissivity: float = 0.98
    temperature: float = 293.15


# The thermal properties and emissivities are those of Xing and others. The silk has a metal coating.
FIBRES = {
    "carbon": Fibre(6.83, 3.38e-6),
    "platinum": Fibre(71.6, 2.51e-5, 10e-3, 25e-6, 2.16, 0.0084, 0.05),
    "silk": Fibre(415.9, 1.23e-4, 8e-3, 4e-6, 8000.0, 8.0, 0.5),
}


class SuspendedFibre(Plant):
    lead_resistance = 0.05

    def __init__(self, fibre: Fibre, reference: float = 13.0) -> None:
        self._fibre = fibre
        self.temperature, self.resistance = fibre.temperature, fibre.resistance
        self.resistors = {"reference": reference}
        # Half the fibre: a sink lies half a cell beyond the first, and no heat crosses the middle.
        diagonal = np.r_[3.0, np.full(_CELLS - 2, 2.0), 1.0]
        values, self._modes = eigh_tridiagonal(diagonal, -np.ones(_CELLS - 1))
        self._rates = values * fibre.diffusivity / (fibre.length / 2 / _CELLS) ** 2
        volume = math.pi * fibre.diameter**2 / 4 * fibre.length
        self._capacity = fibre.conductivity / fibre.diffusivity * volume
        self._emission = fibre.emissivity * Stefan_Boltzmann * math.pi * fibre.diameter * fibre.length
        self._rises = np.zeros(_CELLS)

    def advance(self, duration: float, inputs: Inputs) -> float:
        fibre = self._fibre
        count = min(math.ceil(duration * self._rates[0] / 0.02), 400) or 1
        decay = np.exp(-self._rates * duration / count)
        gain, total = (1 - decay) / self._rates / self._capacity, 0.0
        for _ in range(count):
            start = self._modes.T @ self._rises * decay
            end = self._rises
            # The second pass takes the sources at the middle of the step.
            for _ in range(2):
                middle = (self._rises + end) / 2
                local = fibre.resistance + fibre.slope * middle
                radiated = self._emission * ((fibre.temperature + middle) ** 4 - fibre.temperature**4)
                end = self._modes @ (start + gain * (self._modes.T @ (inputs.power * local / local.mean() - radiated)))
            total += float(self._rises.mean() + end.mean()) / 2
            self._rises = end
        self.resistance = fibre.resistance + fibre.slope * float(self._rises.mean())
        return fibre.resistance + fibre.slope * total / count
