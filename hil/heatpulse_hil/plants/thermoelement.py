"""An anisotropic plate, lit through its thermostat, by finite volumes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from heatpulse_hil.plants.base import Inputs, Plant

_CELLS = 300


@dataclass(frozen=True)
class Element:
    conductivity: float = 5.0
    diffusivity: float = 2.5e-6
    length: float = 0.01
    height: float = 2e-3
    seebeck: float = 1.5e-4
    absorption: float = 50.0
    transmission: float = 1.0
    # Of the source, on the window.
    flux: float = 1e4


ELEMENTS = {"clear": Element(), "grey": Element(absorption=900.0), "opaque": Element(absorption=2e4)}


class LitPlate(Plant):
    def __init__(self, element: Element) -> None:
        # The cells crowd toward the lit face, where an opaque plate absorbs.
        stretch = math.log(2 + element.absorption * element.height)
        faces = element.height * np.expm1(stretch * np.linspace(0, 1, _CELLS + 1)) / math.expm1(stretch)
        centres = (faces[1:] + faces[:-1]) / 2
        links = element.conductivity / np.diff(centres, prepend=0)
        roots = np.sqrt(np.diff(faces) * element.conductivity / element.diffusivity)
        diagonal = (links + np.append(links[1:], 0)) / roots**2
        self._rates, modes = eigh_tridiagonal(diagonal, -links[1:] / roots[1:] / roots[:-1])
        absorbed = -element.flux * element.transmission * np.diff(np.exp(-element.absorption * faces))
        self._lit = modes.T @ (absorbed / roots) / self._rates
        self._volts = -element.length * element.seebeck / element.height * modes[-1] / roots[-1]
        self._state = np.zeros(_CELLS)

    def advance(self, duration: float, inputs: Inputs) -> float:
        target, spans = self._lit * inputs.auxiliary, self._rates * duration
        excess = self._state - target
        self.emf = float(self._volts @ (target - excess * np.expm1(-spans) / spans))
        self._state = target + excess * np.exp(-spans)
        return self.resistance
