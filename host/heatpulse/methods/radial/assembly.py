"""From the two slowest modes to the specimen's diffusivity, allowing for its container and its heater.

Both store heat, which slows the first mode. They also move its node, so its shape bounds what was not described.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import jv, yv

from heatpulse.arrays import Array
from heatpulse.methods.radial.model import HEATED_SHARE, ROOTS, Setup

# In the specimen's radii: where the first mode's wavenumber is looked for. A bare cylinder's is 3.83.
_WAVENUMBERS = np.geomspace(0.8, 5.5, 16)
# Of the loss: the share that leaves by the faces and not the side, before the data are seen.
_FACES, _FACES_DEVIATION = 0.6, 0.4
# How far the junctions' sensitivities may differ.
_GAINS = 0.005
# For a wall, and for a heater, that was not described: the odds, with no further exponential and with one; and the
# mean of the logarithm of its effect.
_UNDESCRIBED, _TYPICAL_EFFECT = (0.02, 0.1), 0.15
# Its probability, from which it is corrected and not only bounded; and the probability that twice the bound covers.
_CONVINCING, _COVERED = 0.9, 0.99
# Of a correction: what is left unsure, since a wall and a heater together undo each other's sign in the shape.
_UNSURE_CORRECTION = 0.3
_EFFECTS = np.linspace(0.002, 0.8, 200)
# Of the specimen's heat capacity: the heaters at which the shape is worked out.
_HEATERS = (0.04, 0.12, 0.3, 0.7)


@dataclass(frozen=True)
class Observed:
    """The mode that only the loss takes away, and the first one."""

    # In 1/s.
    cooling: float
    first_rate: float
    # At each junction, and their covariance.
    rises: Array
    rises_covariance: Array
    first_mode: Array
    first_covariance: Array
    # How far unlike lags may change the junctions' readings of the first mode, as a share.
    lag_scatter: float
    # The probability of a further exponential, which a wall or a heater may add.
    lagging: float


@dataclass(frozen=True)
class Cylinder:
    """The described specimen, wall and heater, with the share of the loss that leaves by the faces."""

    setup: Setup
    seen: Observed
    faces: float

    def diffusivity(self) -> float:
        """That for which both modes meet the same condition at the outer surface; or NaN if there is none."""

        def mismatch(diffusivity: Array | float) -> Array:
            (slow, slow_flux), (first, first_flux) = (
                self._outermost(rate, diffusivity) for rate in (self.seen.cooling, self.seen.first_rate)
            )
            return slow * first_flux - first * slow_flux

        trials = (self.seen.first_rate - self.seen.cooling) * (self.setup.radius / _WAVENUMBERS) ** 2
        mismatches = mismatch(trials)
        crossings = np.flatnonzero(mismatches[1:] * mismatches[:-1] < 0)
        if not len(crossings):
            return math.nan
        high, low = trials[crossings[0] : crossings[0] + 2]
        return float(brentq(mismatch, low, high, xtol=1e-9 * low))  # pyright: ignore[reportArgumentType]

    def shape(self, rate: float, diffusivity: Array | float) -> Array:
        """A mode at each junction, along the last axis. It is 1 on the specimen's axis."""
        places = np.array(self.setup.positions) / self.setup.radius
        return self._in_specimen(rate, np.asarray(diffusivity)[..., None], places)[0]

    @property
    def _face_rate(self) -> float:
        return self.faces * self.seen.cooling * (1 + (self.setup.heater_capacity or 0))

    def _heater(self, rate: float) -> float:
        """Its heat capacity as a mode feels it. One that lags is hotter than the specimen, and gives up more."""
        return (self.setup.heater_capacity or 0) / (1 - rate * (self.setup.heater_lag or 0))

    def _in_specimen(self, rate: float, diffusivity: Array | float, places: Array | float) -> tuple[Array, Array]:
        """The temperature and r dT/dr."""
        time, edge = self.setup.radius**2 / np.asarray(diffusivity), self.setup.heated or HEATED_SHARE
        square = time * (rate - self._face_rate)
        if self.setup.heated_at == "edge" or not self.setup.heater_capacity:
            return _from_axis(square, places)
        heated = _from_axis(square + time * rate * self._heater(rate) / edge**2, np.minimum(places, edge))
        return _across(square, edge, np.maximum(places, edge), *heated)

    def _outermost(self, rate: float, diffusivity: Array | float) -> tuple[Array, Array]:
        """The temperature, and the heat that must come in from outside, in the units of r dT/dr."""
        setup, (temperature, flux) = self.setup, self._in_specimen(rate, diffusivity, 1.0)
        if setup.wall_thickness and setup.wall and setup.heat_capacity:
            conductivity, heat_capacity = setup.wall
            ratio = conductivity / (setup.heat_capacity * diffusivity)
            square = setup.radius**2 * (rate - self._face_rate) * heat_capacity / conductivity
            temperature, flux = _across(square, 1.0, 1 + setup.wall_thickness / setup.radius, temperature, flux / ratio)
            flux = flux * ratio
        if setup.heated_at == "edge":
            flux = flux - self._heater(rate) / 2 * rate * setup.radius**2 / diffusivity * temperature
        return temperature, flux


@dataclass(frozen=True)
class Interpretation:
    cylinder: Cylinder
    # As described, and the relative uncertainty from not knowing where the loss leaves.
    diffusivity: float
    loss_uncertainty: float
    # For a "wall" and a "heater" that were not described: the probability, from the first mode's shape.
    suspects: dict[str, float]
    # In the diffusivity's logarithm: what is added for them if the shape is convincing, and the uncertainty left.
    correction: float
    doubt: float
    # The likeliest account's first mode at the junctions, and how many standard uncertainties the data are from it.
    shape: Array
    disagreement: float


def interpret(setup: Setup, seen: Observed, misplacement: float) -> Interpretation:
    """`misplacement` is the junctions' standard uncertainty, in radii. The diffusivity is NaN if none suits."""
    cylinder, loss_uncertainty = _with_loss_shared(setup, seen)
    diffusivity = cylinder.diffusivity()
    described = cylinder.shape(seen.first_rate, diffusivity)
    if not math.isfinite(diffusivity):
        return Interpretation(cylinder, math.nan, 0.0, {}, 0.0, 0.0, setup.shapes[:, 0], 0.0)
    odds = np.interp(seen.lagging, (0, 1), _UNDESCRIBED) * np.exp(-_EFFECTS / _TYPICAL_EFFECT)
    odds *= (_EFFECTS[1] - _EFFECTS[0]) / _TYPICAL_EFFECT
    others = _undescribed(cylinder, diffusivity)
    shapes, effects = np.vstack([described, *others.values()]), np.append(0, np.tile(_EFFECTS, len(others)))
    costs = _shape_costs(cylinder, diffusivity, shapes, misplacement)
    chances = np.append(1, np.tile(odds, len(others))) * np.exp((costs.min() - costs) / 2)
    chances /= chances.sum()
    suspects = dict(zip(others, chances[1:].reshape(-1, len(_EFFECTS)).sum(axis=1).tolist(), strict=True))
    best = int(np.argmin(costs)) if chances[0] < 0.5 else 0
    correction = float(chances @ effects) if 1 - chances[0] > _CONVINCING else 0.0
    misses = np.abs(effects - correction)
    # A small chance of a large effect is more than a standard deviation can convey.
    order = np.argsort(misses)
    bound = float(np.interp(_COVERED, np.cumsum(chances[order]), misses[order]))
    doubt = max(math.sqrt(chances @ misses**2), bound / 2, _UNSURE_CORRECTION * correction)
    return Interpretation(
        cylinder, diffusivity, loss_uncertainty, suspects, correction, doubt, shapes[best], math.sqrt(costs[best])
    )


def _with_loss_shared(setup: Setup, seen: Observed) -> tuple[Cylinder, float]:
    """A side that loses heat is cooler than the axis. Also returns the relative uncertainty that is left."""
    ends = [Cylinder(setup, seen, faces) for faces in (0.0, 1.0)]
    values = [end.diffusivity() for end in ends]
    if not all(map(math.isfinite, values)):
        # A loss may be too large for the side alone.
        return ends[1], 0.0
    by_side, by_faces = (end.shape(seen.cooling, value) for end, value in zip(ends, values, strict=True))
    by_side, by_faces, rise = by_side / by_side.mean(), by_faces / by_faces.mean(), float(seen.rises.mean())
    centring = np.eye(len(by_side)) - 1 / len(by_side)
    covariance = centring @ seen.rises_covariance @ centring + (_GAINS * rise) ** 2 * np.eye(len(by_side))
    slope = rise * (by_faces - by_side)
    weights = np.linalg.solve(covariance, slope)
    information = float(weights @ slope) + _FACES_DEVIATION**-2
    faces = (float(weights @ (seen.rises - rise * by_side)) + _FACES / _FACES_DEVIATION**2) / information
    return Cylinder(setup, seen, min(max(faces, 0.0), 1.0)), abs(values[1] / values[0] - 1) / math.sqrt(information)


def _undescribed(cylinder: Cylinder, diffusivity: float) -> dict[str, Array]:
    """The first mode's shape for each of the effects, if the user left room for such a wall or such a heater."""
    setup, rate, found = cylinder.setup, cylinder.seen.first_rate, {}
    is_heater_unknown = setup.heater_capacity is None
    if setup.wall_thickness is None or (is_heater_unknown and setup.heated_at != "centre"):
        # Whatever lies outside the specimen, the shape within it depends on the diffusivity alone.
        name = "wall" if setup.wall_thickness is None else "heater"
        found[name] = cylinder.shape(rate, diffusivity * np.exp(_EFFECTS))
    if is_heater_unknown and setup.heated_at != "edge":
        effects, shapes = [0.0], [cylinder.shape(rate, diffusivity)]
        for capacity in _HEATERS:
            loaded = replace(cylinder, setup=replace(setup, heater_capacity=capacity, heating="centre"))
            if math.isfinite(value := loaded.diffusivity()):
                effects.append(math.log(value / diffusivity))
                shapes.append(loaded.shape(rate, value))
        found["heater"] = np.column_stack([np.interp(_EFFECTS, effects, one) for one in np.transpose(shapes)])
    return found


def _shape_costs(cylinder: Cylinder, diffusivity: float, shapes: Array, misplacement: float) -> Array:
    """χ² of the first mode's amplitudes against each row of shapes. The first row sets the tolerances."""
    seen, places = cylinder.seen, np.array(cylinder.setup.positions) / cylinder.setup.radius
    axis = float(np.linalg.norm(seen.first_mode) / np.linalg.norm(shapes[0]))
    wavenumber = min(cylinder.setup.radius * math.sqrt(seen.first_rate / diffusivity), float(ROOTS[0]))
    moved = wavenumber * jv(1, wavenumber * places) * misplacement
    scatter = moved**2 + (shapes[0] * math.hypot(seen.lag_scatter, _GAINS)) ** 2
    inverse = np.linalg.inv(seen.first_covariance + axis**2 * np.diag(scatter))
    explained = (shapes @ inverse @ seen.first_mode) ** 2 / np.sum((shapes @ inverse) * shapes, axis=1)
    return np.maximum(seen.first_mode @ inverse @ seen.first_mode - explained, 0)


def _wavenumber(square: Array | float) -> Array:
    """It is imaginary where the loss outweighs the decay, and never quite zero, where Y₀ has its pole."""
    return np.sqrt(np.asarray(square) + 1e-14 + 0j)


def _from_axis(square: Array, places: Array | float) -> tuple[Array, Array]:
    phase = _wavenumber(square) * places
    return jv(0, phase).real, (-phase * jv(1, phase)).real


def _across(
    square: Array | float, inner: float, outer: Array | float, temperature: Array, flux: Array
) -> tuple[Array, Array]:
    """The temperature and r dT/dr at a ring's outer radius, from those at its inner one."""
    near, far = _wavenumber(square) * inner, _wavenumber(square) * outer
    of_j = -math.pi / 2 * (near * yv(1, near) * temperature + yv(0, near) * flux)
    of_y = math.pi / 2 * (near * jv(1, near) * temperature + jv(0, near) * flux)
    return (of_j * jv(0, far) + of_y * yv(0, far)).real, (-far * (of_j * jv(1, far) + of_y * yv(1, far))).real
