"""The layered model, fitted in a given window. The intercept is projected out, so it is not among the unknowns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from heatpulse.arrays import Array
from heatpulse.fitting.separable import valleys
from heatpulse.methods.tps.layered import Material
from heatpulse.methods.tps.model import CONTACT_SPREAD, TYPICAL_CONTACT, Model, Unknowns
from heatpulse.methods.tps.setup import Setup

# Far beyond any material, so that a wrong unit gives an implausible result rather than none.
_LOG_CONDUCTIVITIES, _LOG_DIFFUSIVITIES = np.log([1e-4, 1e5]), np.log([1e-10, 1e-1])
_LOOSEST_CONTACT = 300 * TYPICAL_CONTACT
# Once one valley leaves only noise, another matters only if it is as good and a few steps away.
_MOST_STEPS, _FEW_STEPS = 80, 10
# A fit ends at a step of this many standard uncertainties. Within this share of its range, an unknown is at a bound.
_LAST_STEP, _AT_BOUND = 0.03, 1e-4
# Residuals over the data's noise: below the first a fit has only noise left, and above the second a misfit.
_ONLY_NOISE, _MISFIT = 1.5, 2.0
# Two fits are rivals if χ² differs by less than the first (3σ), and a property's logarithm by more than the second.
_RIVAL_CHI_SQUARE, _RIVAL_DISTANCE = 9, 0.2
# What a scan tries, on about this many points: the window's end over θ, or else the only unknown conductivity.
_SCAN_POINTS, _SCAN_ENDS, _SCAN_CONDUCTIVITIES = 60, np.geomspace(3e-3, 100, 12), np.geomspace(3e-3, 3e3, 24)
_TYPICAL_HEAT_CAPACITY = 1e6


@dataclass(frozen=True)
class FullFit:
    model: Model
    rows: slice
    unknowns: Unknowns
    intercept: float
    residuals: Array
    # With its columns' means removed.
    jacobian: Array
    # In K: the noise against which the hold on the contact was weighed.
    assumed_noise: float
    converged: bool
    at_bound: bool
    # Whether quite other values fit as well.
    ambiguous: bool = False

    @property
    def setup(self) -> Setup:
        return self.model.setup

    @property
    def times(self) -> Array:
        return self.model.points.times[self.rows]

    @property
    def rises(self) -> Array:
        return self.model.points.rises[self.rows]

    @property
    def window(self) -> tuple[float, float]:
        return float(self.times[0]), float(self.times[-1])

    @property
    def noise(self) -> float:
        """The standard deviation of the residuals."""
        freedom = max(len(self.residuals) - self.jacobian.shape[1] - 1, 1)
        return float(np.sqrt(self.residuals @ self.residuals / freedom))

    @property
    def material(self) -> Material:
        return self.model.material(self.unknowns)

    @property
    def characteristic_time(self) -> float:
        return self.setup.radius**2 * self.material.heat_capacity / self.material.radial

    @property
    def probing_depth(self) -> float:
        return 2 * math.sqrt(self.material.axial / self.material.heat_capacity * self.window[1])

    @cached_property
    def values(self) -> dict[str, float]:
        logarithms = np.log(self.material)
        return {name: math.exp(logarithms @ exponents) for name, exponents in self.model.results.items()}

    @cached_property
    def to_results(self) -> Array:
        """From a change in the unknowns to the relative change in each result."""
        return np.pad(np.array(list(self.model.results.values())) @ self.model.expansion, ((0, 0), (0, 2)))

    def unit_covariance(self, jacobian: Array | None = None) -> Array:
        """Of the unknowns, for noise of 1 K. Another Jacobian may have fewer rows, or more columns."""
        return self.model.unit_covariance(self.jacobian if jacobian is None else jacobian, self.assumed_noise)

    def spreads(self, noise: float) -> Unknowns:
        """The standard uncertainty that this white noise leaves in each unknown."""
        return Unknowns.of(noise * np.sqrt(self.unit_covariance().diagonal()))

    @cached_property
    def _influence(self) -> Array:
        return self.to_results @ self.unit_covariance() @ self.jacobian.T

    def response(self, disturbance: Array) -> Array:
        """The relative change in each result if this were added to the data."""
        return self._influence @ disturbance


def fit_full(model: Model, rows: slice, near: FullFit | None = None) -> FullFit:
    """The least-squares fit to these rows of the model's points. It always returns: see `converged` and `at_bound`.

    `near`, a fit of much the same data, is a quick start. Without it, each promising valley of a scan is tried.
    """
    rises = model.points.rises[rows]
    # Third differences have 20 times the noise's variance, and nothing of a smooth curve. A computed one has no noise.
    noise = float(np.sqrt(np.mean(np.diff(rises[len(rises) // 3 :], 3) ** 2) / 20))
    noise = max(noise, 1e-6 * float(np.ptp(rises)), 1e-12)
    if near:
        return _descend(model, rows, near.unknowns, max(noise, near.assumed_noise))
    first, *others = _scan(model, rows)
    fits = [_descend(model, rows, first, noise)]
    steps = _FEW_STEPS if fits[0].noise < _ONLY_NOISE * noise else _MOST_STEPS
    fits += [_descend(model, rows, start, noise, steps) for start in others]
    best, *rest = sorted(fits, key=lambda fit: fit.noise)
    ambiguous = any(
        other.noise**2 < best.noise**2 * (1 + _RIVAL_CHI_SQUARE / len(rises))
        and np.abs(other.unknowns.properties - best.unknowns.properties).max() > _RIVAL_DISTANCE
        for other in rest
    )
    if best.noise > _MISFIT * noise:
        # A slow misfit is no evidence of an absurd contact, so the hold on it must grow with the misfit.
        best = _descend(model, rows, best.unknowns, 5 * best.noise)
    return replace(best, ambiguous=ambiguous)


def _descend(model: Model, rows: slice, start: Unknowns, noise: float, most_steps: int = _MOST_STEPS) -> FullFit:
    """The minimum nearest to `start`. The hold on the contact counts as one more point with this noise."""
    first_time, rises = model.points.times[rows][0], model.points.rises[rows]
    hold, count = noise / CONTACT_SPREAD, len(start.properties)

    def residuals(vector: Array) -> Array:
        unknowns = Unknowns.of(vector)
        misses = model.rises(unknowns, rows) - rises
        return np.append(misses - misses.mean(), hold * (unknowns.contact - TYPICAL_CONTACT))

    def jacobian(vector: Array) -> Array:
        _, slopes = model.linearise(Unknowns.of(vector), rows)
        return np.vstack([slopes - slopes.mean(axis=0), Unknowns(np.zeros(count), contact=hold).vector])

    ranges = [_LOG_CONDUCTIVITIES] * count if model.setup.heat_capacity else [_LOG_CONDUCTIVITIES, _LOG_DIFFUSIVITIES]
    lowest, highest = np.transpose(ranges)
    lower = Unknowns(lowest, contact=0.0, delay=-2 * first_time).vector
    upper = Unknowns(highest, contact=_LOOSEST_CONTACT, delay=0.85 * first_time).vector
    found = least_squares(
        residuals,
        np.clip(start.vector, lower, upper),
        jacobian,  # pyright: ignore[reportArgumentType]
        bounds=(lower, upper),
        x_scale="jac",  # pyright: ignore[reportArgumentType]
        ftol=_LAST_STEP**2 / len(rises),
        gtol=None,  # pyright: ignore[reportArgumentType]
        max_nfev=most_steps,
    )
    unknowns = Unknowns.of(found.x)
    pressed = Unknowns.of(np.minimum(found.x - lower, upper - found.x) < _AT_BOUND * (upper - lower))
    return FullFit(
        model=model,
        rows=rows,
        unknowns=unknowns,
        intercept=float(np.mean(rises - model.rises(unknowns, rows))),
        residuals=-found.fun[:-1],
        jacobian=found.jac[:-1],
        assumed_noise=noise,
        converged=found.success,
        # The contact is a nuisance: the results do not care if it is negligible.
        at_bound=bool(pressed.properties.any() or pressed.delay),
    )


def _scan(model: Model, rows: slice) -> list[Unknowns]:
    """The best one or two starts. Each trial sets the curve's shape; a second property, if any, then sets its size."""
    setup = model.setup
    diffusivities = setup.radius**2 / model.points.times[rows][-1] * _SCAN_ENDS
    # `growth` is how the properties' logarithms move with that of the rise, while its shape stays.
    if setup.heat_capacity is None:
        trials, growth = np.outer(diffusivities, [_TYPICAL_HEAT_CAPACITY, 1]), np.array([-1, 0])
    elif setup.symmetry == "uniaxial":
        trials, growth = np.outer(diffusivities, [setup.heat_capacity] * 2), np.array([0, -2])
    else:
        trials, growth = _SCAN_CONDUCTIVITIES[:, None], np.array([0])
    rows = slice(rows.start, rows.stop, max((rows.stop - rows.start) // _SCAN_POINTS, 1))
    rises = model.points.rises[rows] - model.points.rises[rows].mean()

    def matched(properties: Array, tries: int = 3) -> tuple[Unknowns, float]:
        """The trial with its rise within about 10 % of the data's, and its sum of squares."""
        shape = model.rises(Unknowns(properties), rows)
        shape -= shape.mean()
        size = max(float(shape @ rises / (shape @ shape)), 1e-3) if growth.any() else 1.0
        properties = np.where(growth, np.clip(properties + growth * math.log(size), *_LOG_CONDUCTIVITIES), properties)
        if tries > 1 and abs(math.log(size)) >= 0.1:
            return matched(properties, tries - 1)
        return Unknowns(properties), float(np.sum((rises - size * shape) ** 2))

    starts, costs = zip(*map(matched, np.log(trials)), strict=True)
    return [starts[index] for index in valleys(np.array(costs))[:2]]
