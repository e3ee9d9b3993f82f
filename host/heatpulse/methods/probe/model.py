"""What a probe's tip reads near a melt's interface (Welch, Hubert and Barber, Eqs. 2 to 6, for any two gradients)."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatpulse.arrays import Array
from heatpulse.result import Acquisition, Check


@dataclass(frozen=True)
class Setup:
    # The zone that the probe's stem comes from: "cold" or "hot".
    entry: str
    # Λ and its standard uncertainty, unless the fit is to find it.
    offset: float | None = None
    offset_uncertainty: float = 0.0


@dataclass(frozen=True, eq=False)
class Profile:
    """One scan: the temperature that the probe read with its tip at each position."""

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


def tip_shapes(positions: Array, interface: float, offset: float, direction: float) -> Array:
    """Two columns: the tip's rise above the melting point for a unit gradient below the interface, and above it.

    `direction` is 1 if the tip points toward greater positions, and else −1.
    """
    past = direction * (positions - interface)
    memory = offset * np.exp(-np.maximum(past, 0) / offset)
    behind, beyond = np.minimum(past, 0) - memory, np.maximum(past, 0) - offset + memory
    return direction * np.column_stack([behind, beyond] if direction > 0 else [beyond, behind])
