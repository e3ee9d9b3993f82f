"""A disk heated in its centre or at its edge by the auxiliary output, by finite volumes in radius."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from heatpulse_hil.plants.base import Inputs, Plant

_CELLS = 200
# Power over conductivity and thickness: 39 W for a millimetre of boron nitride.
_HEATER_KELVIN = 1300.0


@dataclass(frozen=True)
class Disk:
    conductivity: float
    diffusivity: float
    radius: float = 0.05
    thickness: float = 1e-3
    # None is a heater sized for the specimen.
    power: float | None = None
    # The heater's share of the radius. None heats the edge.
    heated: float | None = 0.546
    positions: tuple[float, ...] = (0.0118, 0.0271, 0.0425)
    # The wall's heat transfer coefficient.
    loss: float = 0.0
    temperature: float = 295.15


# Typical of fine-grained graphite, and of hot-pressed boron nitride.
DISKS = {"graphite": Disk(90.0, 6.5e-5), "boron-nitride": Disk(30.0, 1.7e-5)}


class HeatedDisk(Plant):
    # Within the amplifiers' cold-junction error.
    thermocouple_offsets = (0.4, -0.3, 0.15)

    def __init__(self, disk: Disk) -> None:
        self.temperature = disk.temperature
        faces = np.linspace(0, disk.radius, _CELLS + 1)
        centres = (faces[1:] + faces[:-1]) / 2
        roots = np.sqrt(math.pi * np.diff(faces**2) * disk.conductivity / disk.diffusivity)
        links = 2 * math.pi * faces[1:-1] * disk.conductivity / np.diff(centres)
        diagonal = (np.append(0, links) + np.append(links, 2 * math.pi * disk.radius * disk.loss)) / roots**2
        rates, modes = eigh_tridiagonal(diagonal, -links / roots[1:] / roots[:-1])
        self._rates = np.maximum(rates, 1e-12)
        if disk.heated is None:
            shares = np.append(np.zeros(_CELLS - 1), 1.0)
        else:
            shares = np.diff(np.minimum(faces / (disk.heated * disk.radius), 1) ** 2)
        per_length = _HEATER_KELVIN * disk.conductivity if disk.power is None else disk.power / disk.thickness
        self._forcing = modes.T @ (shares * per_length / roots)
        self._junctions = np.array(
            [[np.interp(position, centres, mode / roots) for mode in modes.T] for position in disk.positions]
        )
        self._state = np.zeros(_CELLS)

    def advance(self, duration: float, inputs: Inputs) -> float:
        growth = -np.expm1(-self._rates * duration)
        self._state += growth * (self._forcing * inputs.auxiliary / self._rates - self._state)
        return self.resistance

    def thermocouple(self, index: int) -> float:
        return self.temperature + (float(self._junctions[index] @ self._state) if index < len(self._junctions) else 0)
