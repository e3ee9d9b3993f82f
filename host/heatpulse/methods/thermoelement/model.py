"""A plate lit through its thermostat, by Laplace transform.

With a perfect thermostat, no loss and a sudden light, it is Hutsul and Hutsul's Eqs. 14 and 18.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.laplace import Complex, Contour
from heatpulse.fitting.step_response import GRID, after_step

_CONTOUR = Contour(GRID[0], 1.0)
_STEP = _CONTOUR.step(GRID)


@dataclass(frozen=True)
class Setup:
    length: float
    height: float
    # α₁₂ and χ₂₂, in the plate's frame.
    seebeck: float
    conductivity: float
    absorption: float
    transmission: float = 1.0
    # None is not known: it is found from the data, or else taken to be ideal. Each is as its parameter says.
    lag: float | None = None
    bond: float | None = None
    thermostat: tuple[float, float] | None = None
    thermostat_thickness: float | None = None
    loss: float | None = None
    width: float | None = None
    dark: float | None = None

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
        """The steady EMF for each W/m² on the window, with no loss. The bond and the thermostat do not change it."""
        back = -math.expm1(-self.optical_depth) / self.optical_depth - math.exp(-self.optical_depth)
        return -self.length * self.seebeck * self.transmission / self.conductivity * back

    def plate(self, diffusivity: float) -> "Plate":
        """With what is not known taken to be ideal."""
        softness = reach = 0.0
        if self.thermostat:
            conductivity, heat_capacity = self.thermostat
            softness = 1 / math.sqrt(conductivity * heat_capacity)
            reach = math.sqrt(conductivity / heat_capacity) / (self.thermostat_thickness or math.inf)
        sides = 2 / self.length + 2 / (self.width or self.length)
        flaws = (self.lag or 0.0, self.bond or 0.0, softness, reach, self.loss or 0.0)
        return Plate(self.height, self.conductivity, diffusivity, self.absorption, sides, *flaws)

    def emf(self, plate: "Plate", flux: float, times: Array) -> Array:
        """In volts, at each time after the step."""
        return -self.length * self.seebeck / plate.height * flux * self.transmission * plate.difference(times)


@dataclass(frozen=True)
class Plate:
    """The thermal problem. Its temperatures are for each W/m² that reaches the plate."""

    height: float
    conductivity: float
    diffusivity: float
    absorption: float
    # The area of the sides over the volume.
    sides: float
    lag: float
    bond: float
    # Of the thermostat: 1 / effusivity, and √diffusivity / thickness. A perfect one has neither, a thick one no reach.
    softness: float
    reach: float
    loss: float

    @property
    def time_constant(self) -> float:
        """The slowest mode's, to first order in the bond."""
        contact = self.bond * self.conductivity / self.height
        return self.height**2 / self.diffusivity * (4 / math.pi**2 + contact)

    def rise(self, heights: Array, times: Array) -> Array:
        """A row for each time after the step, and a column for each height above the back face."""
        return _step_response(lambda s: self._transfer(s, 1 - heights / self.height), times)

    def difference(self, times: Array) -> Array:
        """The back face's rise over the lit one's."""
        return _step_response(lambda s: np.diff(self._transfer(s, np.array([0.0, 1.0]))), times)[:, 0]

    def _transfer(self, s: Complex, depths: Array) -> Complex:
        """A row for each s, and a column for each depth below the lit face, as a share of the height."""
        s, resistance = s[:, None], self.height / self.conductivity
        g, biot = self.absorption * self.height, self.loss * resistance
        square = s * self.height**2 / self.diffusivity + biot * self.sides * self.height
        m, root = np.sqrt(square), np.sqrt(s)
        # What the lit face's heat meets on its way out.
        z = (self.bond + self.softness / root * (np.tanh(root / self.reach) if self.reach else 1)) / resistance
        # The light's own term, and a wave from each face that meets that face's condition.
        direct, across = g / (square - g * g), np.exp(-m)
        front, back = -direct * (1 + z * g), -direct * math.exp(-g) * (biot - g)
        determinant = (1 + z * m) * (biot + m) - across**2 * (1 - z * m) * (biot - m)
        from_front = (front * (biot + m) - back * across * (1 - z * m)) / determinant
        from_back = (back * (1 + z * m) - front * across * (biot - m)) / determinant
        field = direct * np.exp(-g * depths) + from_front * np.exp(-m * depths) + from_back * np.exp(-m * (1 - depths))
        return resistance * field / (1 + s * self.lag)


def rotated(parallel: float, perpendicular: float, angle: float) -> Array:
    """A uniaxial tensor in the plate's frame, its axis at `angle` from the normal, y (Hutsul and Hutsul, Eq. 1)."""
    axis = np.array([math.sin(angle), math.cos(angle), 0.0])
    return perpendicular * np.eye(3) + (parallel - perpendicular) * np.outer(axis, axis)


def _step_response(transfer: Callable[[Complex], Complex], times: Array) -> Array:
    return after_step(lambda last: np.real(_STEP @ transfer(_CONTOUR.nodes / last)), times)
