"""The modes of an insulated cylinder (Banish and others, Eqs. 3 and 12), and the geometry that silences some."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import j0, j1, jn_zeros

from heatpulse.arrays import Array
from heatpulse.errors import InputError

ROOTS = jn_zeros(1, 40)
# Heating this share of the radius excites no second mode.
HEATED_SHARE = float(ROOTS[0] / ROOTS[1])
# As shares of the radius: the nodes of the third mode, and of the second.
SPECIAL_POSITIONS = {"centre": jn_zeros(0, 3) / ROOTS[2], "edge": jn_zeros(0, 2) / ROOTS[1]}


@dataclass(frozen=True)
class Setup:
    radius: float
    positions: tuple[float, ...]
    # "centre" or "edge", where it is known. Only the check for swapped channels uses it.
    heating: str | None = None

    def __post_init__(self) -> None:
        if len(self.positions) not in (2, 3):
            raise InputError(f"--positions needs two or three radii, and has {len(self.positions)}")
        if not all(0 <= position <= self.radius for position in self.positions):
            raise InputError("--positions must lie from 0 to --radius; give each its unit, as in 12mm,27mm,43mm")
        if min(outer - inner for inner, outer in pairwise(sorted(self.positions))) < 0.02 * self.radius:
            raise InputError("two of --positions are so close that their temperatures cannot differ")

    @property
    def shapes(self) -> Array:
        """A row for each thermocouple, and a column for each mode."""
        return j0(np.outer(self.positions, ROOTS) / self.radius)

    def time_constant(self, diffusivity: float) -> float:
        return float(self.radius**2 / (ROOTS[0] ** 2 * diffusivity))


def special_positions(radius: float, heating: str) -> tuple[float, ...]:
    return tuple((SPECIAL_POSITIONS[heating] * radius).tolist())


def pulse_amplitudes(heating: str, fourier: float) -> Array:
    """Each mode at the end of a pulse of this length, in units of power / (π × conductivity × thickness)."""
    if heating == "centre":
        excited = 2 * j1(ROOTS * HEATED_SHARE) / (ROOTS * HEATED_SHARE * j0(ROOTS) ** 2)
    else:
        excited = 1 / j0(ROOTS)
    return excited * -np.expm1(-(ROOTS**2) * fourier) / ROOTS**2


def waiting_time(setup: Setup, amplitudes: Array, share: float = 0.01) -> float:
    """The Fourier number from which the higher modes stay below this share of the first, in the widest difference."""
    shapes = setup.shapes
    terms = amplitudes * (shapes[np.argmin(setup.positions)] - shapes[np.argmax(setup.positions)])
    grid = np.linspace(0, 0.3, 1201)
    higher = np.abs(np.exp(-np.outer(grid, ROOTS[1:] ** 2 - ROOTS[0] ** 2)) @ terms[1:])
    return float(grid[np.max(np.flatnonzero(higher > share * abs(terms[0])), initial=0)])
