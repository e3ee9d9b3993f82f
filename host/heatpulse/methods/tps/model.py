"""The layered model in time: the rise at each point of a run, and its slopes with respect to the unknowns."""

from typing import NamedTuple

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.covariance import invert_gram
from heatpulse.fitting.laplace import Complex, Contour
from heatpulse.methods.tps.layered import ISOTROPIC, UNIAXIAL, Layered, Material
from heatpulse.methods.tps.setup import Setup

# In m² K/W. Late data cannot tell the contact from the time correction, so it is held loosely near a typical one.
TYPICAL_CONTACT, CONTACT_SPREAD = 1e-4, 3e-4
# For differences: a share of each property, and of the typical contact.
_NUDGE = 1e-5


class Unknowns(NamedTuple):
    """What a fit varies, in the order of a Jacobian's columns."""

    # Logarithms: of conductivity and diffusivity; or, given the heat capacity, of the conductivity (radial, axial).
    properties: Array
    contact: float = TYPICAL_CONTACT
    # The time correction.
    delay: float = 0.0

    @classmethod
    def of(cls, vector: Array) -> "Unknowns":
        return cls(vector[:-2], *vector[-2:].tolist())

    @property
    def vector(self) -> Array:
        return np.append(self.properties, [self.contact, self.delay])


class FitPoints:
    """A transient's points, with the matrices that turn a transfer function into the rise at each."""

    def __init__(self, times: Array, rises: Array, relative_power: Array | None = None) -> None:
        self.times, self.rises = times, rises
        # The contour spans more than the times, to leave room for the time correction.
        earliest = times[0] / 10 if relative_power is None else min(times[0], np.diff(times).min()) / 10
        self.contour = Contour(float(earliest), 1.5 * float(times[-1]))
        self.step = self.contour.step(times)
        self.variation = None if relative_power is None else self.contour.later_steps(times, relative_power - 1)

    def between(self, start: float, end: float) -> slice:
        """The rows from `start` to `end`, both included."""
        return slice(int(np.searchsorted(self.times, start)), int(np.searchsorted(self.times, end, "right")))


class Model:
    def __init__(self, points: FitPoints, setup: Setup) -> None:
        self.points, self.setup = points, setup
        self._layered = Layered(setup, points.contour.nodes)
        # From the fitted properties' logarithms to those of a `Material`.
        if setup.heat_capacity is None:
            self.expansion = np.array([[1.0, 0], [1, 0], [1, -1]])
        else:
            self.expansion = np.array([[1.0, 0], [0, 1], [0, 0]] if setup.symmetry == "uniaxial" else [[1.0], [1], [0]])
        self.contact_column = self.expansion.shape[1]
        self.results = UNIAXIAL if setup.symmetry == "uniaxial" else ISOTROPIC

    def material(self, unknowns: Unknowns) -> Material:
        radial, axial, heat_capacity = np.exp(self.expansion @ unknowns.properties).tolist()
        return Material(radial, axial, self.setup.heat_capacity or heat_capacity)

    def rises(self, unknowns: Unknowns, rows: slice) -> Array:
        return self._invert(self._transfer(unknowns)[:, None], unknowns.delay, rows)[:, 0]

    def linearise(self, unknowns: Unknowns, rows: slice) -> tuple[Array, Array]:
        """The rises and their Jacobian. Differences are taken before the inversion, which would magnify rounding."""
        base = self._transfer(unknowns)
        steps = _NUDGE * np.append(np.ones_like(unknowns.properties), TYPICAL_CONTACT)
        nudged = [Unknowns.of(unknowns.vector + np.append(step, 0.0)) for step in np.diag(steps)]
        slopes = (np.column_stack([self._transfer(trial) for trial in nudged]) - base[:, None]) / steps
        values = self._invert(np.column_stack([base, slopes]), unknowns.delay, rows)
        by_delay = self.points.step[rows] @ (-self.points.contour.nodes * base * self._delay(unknowns.delay))
        return values[:, 0], np.column_stack([values[:, 1:], np.real(by_delay)])

    def unit_covariance(self, jacobian: Array, noise: float) -> Array:
        """(JᵀJ)⁻¹, with the hold on the contact counted as one more point with this noise."""
        gram = jacobian.T @ jacobian
        gram[self.contact_column, self.contact_column] += (noise / CONTACT_SPREAD) ** 2
        return invert_gram(gram)

    def _transfer(self, unknowns: Unknowns) -> Complex:
        return self.setup.power * self._layered.transfer(self.material(unknowns), unknowns.contact)

    def _delay(self, seconds: float) -> Complex:
        exponents = -self.points.contour.nodes * seconds
        # Nodes far out on the contour count for nothing at later times, and would overflow.
        return np.exp(np.where(exponents.real < 500, exponents, -1e3))

    def _invert(self, transfers: Complex, delay: float, rows: slice) -> Array:
        values = self.points.step[rows] @ (transfers * self._delay(delay)[:, None])
        if self.points.variation is not None:
            values += self.points.variation[rows] @ transfers
        return np.real(values)
