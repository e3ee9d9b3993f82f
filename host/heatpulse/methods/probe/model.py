"""What a probe's tip reads near a melt's interface (Welch, Hubert and Barber, Eqs. 2 to 6, for any two gradients)."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.result import Acquisition, Check


@dataclass(frozen=True)
class Setup:
    # The zone that the probe's stem comes from: "cold" or "hot"; or "both", for a thermocouple that goes through.
    entry: str
    # Λ and its standard uncertainty, unless the fit is to find it.
    offset: float | None = None
    offset_uncertainty: float = 0.0
    # As the parameters of the same names, where they are known.
    leg_ratio: float | None = None
    trail: float | None = None
    melting_point: float | None = None

    def __post_init__(self) -> None:
        if self.leg_ratio and self.entry != "both":
            raise InputError("--leg-ratio is for a thermocouple that goes through, so it goes with --from both")


@dataclass(frozen=True, eq=False)
class Profile:
    """One scan: the temperature that the probe read with its tip at each position, in the order of the readings."""

    name: str
    positions: Array
    temperatures: Array
    setup: Setup
    checks: list[Check] = field(default_factory=list)
    acquisition: Acquisition | None = None
    emulated: bool = False
    # What else is known of the run, for the result's parameters.
    conditions: dict[str, Any] = field(default_factory=dict)


def offset_of(diameter: float, conductivity: float, transfer: float) -> float:
    """Eq. 2, for a round probe, whose area over its perimeter is a quarter of its diameter."""
    return math.sqrt(diameter / 4 * conductivity / transfer)


@dataclass(frozen=True)
class Response:
    """How a reading averages the furnace's profile: a weighted sum of one-sided exponentials.

    A positive length looks toward lesser positions.
    """

    weights: Array
    lengths: Array

    @classmethod
    def of_legs(cls, *lengths: float) -> "Response":
        """Each leg pulls the junction by its conductance, which for like wires goes as its offset."""
        return cls(np.abs(lengths) / np.abs(lengths).sum(), np.array(lengths))

    def then(self, length: float) -> "Response":
        """With one more such average after it, by partial fractions."""
        if abs(length) < 1e-9 * abs(self.lengths[0]):
            return self
        if np.any(np.abs(self.lengths - length) < 1e-3 * abs(length)):
            length *= 1.002
        own = self.weights * self.lengths / (self.lengths - length)
        return Response(np.append(own, 1 - own.sum()), np.append(self.lengths, length))

    @property
    def shift(self) -> float:
        """How far behind its place a straight profile is read."""
        return float(self.weights @ self.lengths)

    def hinge(self, past: Array) -> Array:
        """The reading of max(x, 0), at these distances past its corner."""
        return self._hinges(past) @ self.weights

    def parabolas(self, past: Array) -> Array:
        """Two columns: the readings of x²/2 before the corner only, and beyond it only."""
        beyond = np.maximum(past, 0) ** 2 / 2 - self._hinges(past) @ (self.weights * self.lengths)
        whole = past**2 / 2 - self.shift * past + self.weights @ self.lengths**2
        return np.column_stack([whole - beyond, beyond])

    def gains(self, wavenumbers: Array) -> NDArray[Any]:
        """The reading of exp(ikx), over its value at the tip."""
        return 1 / (1 + 1j * np.outer(wavenumbers, self.lengths)) @ self.weights

    def _hinges(self, past: Array) -> Array:
        past = past[..., None]
        memory = np.abs(self.lengths) * np.exp(-np.maximum(past / self.lengths, 0))
        return np.maximum(past, 0) + memory - np.maximum(self.lengths, 0)


def tip_shapes(positions: Array, interface: float, offset: float, direction: float) -> Array:
    """Two columns: the tip's rise above the melting point for a unit gradient below the interface, and above it.

    `direction` is 1 if the tip points toward greater positions, and else −1.
    """
    response, past = Response.of_legs(direction * offset), positions - interface
    above = response.hinge(past)
    return np.column_stack([past - response.shift - above, above])
