"""The layered model, fitted in a given window.

The unknowns are the logarithms of one or two properties, the contact resistance and the time correction.
The intercept is projected out.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.covariance import invert_gram
from heatpulse.fitting.damped import minimise
from heatpulse.fitting.laplace import Complex, Contour
from heatpulse.methods.tps.layered import Layered, Material
from heatpulse.methods.tps.setup import Setup

# The contact resistance counts in units of a typical one, in m² K/W. Late data cannot tell it from the time
# correction, so it is held loosely near that value.
TYPICAL_CONTACT = 1e-4
_CONTACT_SPREAD = 3.0
_CONTACT_RANGE = (0.0, 300.0)
_CONDUCTIVITY_RANGE = (math.log(1e-4), math.log(1e5))
_DIFFUSIVITY_RANGE = (math.log(1e-10), math.log(1e-1))
_STEP = 1e-5
_MOST_STEPS = 40

# Each result's unit, and its logarithm as a sum of those of the radial and axial conductivities and the heat capacity.
_ISOTROPIC = {
    "conductivity": ("W/(m K)", (1, 0, 0)),
    "diffusivity": ("m2/s", (1, 0, -1)),
    "heat_capacity": ("J/(m3 K)", (0, 0, 1)),
    "effusivity": ("W s^0.5/(m2 K)", (0.5, 0, 0.5)),
}
_UNIAXIAL = {"conductivity_radial": ("W/(m K)", (1, 0, 0)), "conductivity_axial": ("W/(m K)", (0, 1, 0))}


class Curve:
    """A transient's points, with the matrices that turn a transfer function into the rise at each."""

    def __init__(self, times: Array, rises: Array, relative_power: Array | None = None) -> None:
        self.times, self.rises = times, rises
        earliest = times[0] / 10 if relative_power is None else min(times[0], np.diff(times).min()) / 10
        self.contour = Contour(float(earliest), 1.5 * float(times[-1]))
        self.step = self.contour.step(times)
        self.variation = None if relative_power is None else self.contour.later_steps(times, relative_power - 1)

    def between(self, start: float, end: float) -> slice:
        return slice(int(np.searchsorted(self.times, start)), int(np.searchsorted(self.times, end, "right")))


class Model:
    def __init__(self, curve: Curve, setup: Setup) -> None:
        self.curve, self.setup = curve, setup
        self._layered = Layered(setup, curve.contour.nodes)
        # From the fitted properties' logarithms to those of the two conductivities and the heat capacity.
        if setup.heat_capacity is None:
            self.expansion = np.array([[1.0, 0], [1, 0], [1, -1]])
        else:
            self.expansion = np.array([[1.0, 0], [0, 1], [0, 0]] if setup.symmetry == "uniaxial" else [[1.0], [1], [0]])
        self.properties = self.expansion.shape[1]
        self.results = _UNIAXIAL if setup.symmetry == "uniaxial" else _ISOTROPIC

    def material(self, parameters: Array) -> Material:
        radial, axial, heat_capacity = np.exp(self.expansion @ parameters[: self.properties]).tolist()
        return Material(radial, axial, self.setup.heat_capacity or heat_capacity)

    def rises(self, parameters: Array, rows: slice) -> Array:
        return self._invert(self._transfer(parameters)[:, None], parameters[-1], rows)[:, 0]

    def linearise(self, parameters: Array, rows: slice) -> tuple[Array, Array]:
        """The rises and their Jacobian. Differences are taken before the inversion, which would magnify rounding."""
        base = self._transfer(parameters)
        shifted = parameters + _STEP * np.eye(len(parameters))[:-1]
        columns = np.column_stack([base, *((self._transfer(trial) - base) / _STEP for trial in shifted)])
        values = self._invert(columns, parameters[-1], rows)
        delay = -self.curve.contour.nodes * base * self._delay(parameters[-1])
        return values[:, 0], np.column_stack([values[:, 1:], np.real(self.curve.step[rows] @ delay)])

    def _transfer(self, parameters: Array) -> Complex:
        return self.setup.power * self._layered.transfer(self.material(parameters), parameters[-2] * TYPICAL_CONTACT)

    def _delay(self, seconds: float) -> Complex:
        exponents = -self.curve.contour.nodes * seconds
        # Nodes far out on the contour count for nothing at later times, and would overflow.
        return np.exp(np.where(exponents.real < 500, exponents, -1e3))

    def _invert(self, transfers: Complex, delay: float, rows: slice) -> Array:
        values = self.curve.step[rows] @ (transfers * self._delay(delay)[:, None])
        if self.curve.variation is not None:
            values += self.curve.variation[rows] @ transfers
        return np.real(values)


@dataclass(frozen=True)
class FullFit:
    model: Model
    rows: slice
    parameters: Array
    intercept: float
    residuals: Array
    # With its columns' means removed.
    jacobian: Array
    # How firmly the contact is held, in kelvin for each of its units.
    prior: float
    converged: bool
    at_bound: bool
    # Whether quite other values fit as well.
    ambiguous: bool = False

    @property
    def setup(self) -> Setup:
        return self.model.setup

    @property
    def times(self) -> Array:
        return self.model.curve.times[self.rows]

    @property
    def rises(self) -> Array:
        return self.model.curve.rises[self.rows]

    @property
    def window(self) -> tuple[float, float]:
        return float(self.times[0]), float(self.times[-1])

    @property
    def noise(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / max(len(self.residuals) - len(self.parameters) - 1, 1)))

    @property
    def material(self) -> Material:
        return self.model.material(self.parameters)

    @property
    def contact(self) -> float:
        return float(self.parameters[-2]) * TYPICAL_CONTACT

    @property
    def characteristic_time(self) -> float:
        return self.setup.radius**2 * self.material.heat_capacity / self.material.radial

    @property
    def probing_depth(self) -> float:
        return 2 * math.sqrt(self.material.axial / self.material.heat_capacity * self.window[1])

    @cached_property
    def values(self) -> dict[str, float]:
        logarithms = np.log(self.material)
        return {name: math.exp(logarithms @ powers) for name, (_, powers) in self.model.results.items()}

    @cached_property
    def to_results(self) -> Array:
        """From a change in the parameters to the relative change in each result."""
        powers = np.array([powers for _, powers in self.model.results.values()]) @ self.model.expansion
        return np.pad(powers, ((0, 0), (0, 2)))

    def unit_covariance(self, jacobian: Array | None = None) -> Array:
        """Of the parameters, for noise of 1 K. Another Jacobian may have fewer rows, or more columns."""
        jacobian = self.jacobian if jacobian is None else jacobian
        gram = jacobian.T @ jacobian
        gram[self.model.properties, self.model.properties] += self.prior**2
        return invert_gram(gram)

    @cached_property
    def _influence(self) -> Array:
        return self.to_results @ self.unit_covariance() @ self.jacobian.T

    def response(self, disturbance: Array) -> Array:
        """The relative change in each result if this were added to the data."""
        return self._influence @ disturbance


def fit_full(model: Model, rows: slice, near: FullFit | None = None) -> FullFit:
    """Starts from `near` if it is given. Otherwise it scans, and tries each promising valley."""
    rises = model.curve.rises[rows]
    # Third differences leave the noise and nothing of a smooth curve.
    noise = max(
        float(np.sqrt(np.mean(np.diff(rises[len(rises) // 3 :], 3) ** 2) / 20)), 1e-6 * float(np.ptp(rises)), 1e-12
    )
    if near:
        return _descend(model, rows, near.parameters, max(noise, near.prior * _CONTACT_SPREAD))
    first, *others = _scan(model, rows)
    fits = [_descend(model, rows, first, noise)]
    # Once the residuals are down to the noise, another valley matters only if it is as good and near at hand.
    steps = 5 if fits[0].noise < 1.5 * noise else _MOST_STEPS
    best, *rivals = sorted(
        fits + [_descend(model, rows, start, noise, steps) for start in others], key=lambda fit: fit.noise
    )
    ambiguous = any(
        rival.noise**2 < best.noise**2 * (1 + 9 / len(rises))
        and np.abs(rival.parameters - best.parameters)[: model.properties].max() > 0.2
        for rival in rivals
    )
    if best.noise > 2 * noise:
        # A slow misfit is no evidence of an absurd contact, so the hold on it must grow with the misfit.
        best = _descend(model, rows, best.parameters, 5 * best.noise)
    return replace(best, ambiguous=ambiguous)


def _descend(model: Model, rows: slice, start: Array, noise: float, most_steps: int = _MOST_STEPS) -> FullFit:
    times, rises = model.curve.times[rows], model.curve.rises[rows]
    prior, count = noise / _CONTACT_SPREAD, model.properties
    prior_row = prior * np.eye(len(start))[count]

    def centred(values: Array) -> Array:
        return values - values.mean(axis=0)

    def residuals(parameters: Array) -> Array:
        misses = centred(rises - model.rises(parameters, rows))
        return np.append(misses, prior * (1 - parameters[count]))

    def jacobian(parameters: Array) -> Array:
        return np.vstack([centred(model.linearise(parameters, rows)[1]), prior_row])

    second = [_CONDUCTIVITY_RANGE if model.setup.heat_capacity else _DIFFUSIVITY_RANGE]
    bounds = np.array([_CONDUCTIVITY_RANGE, *second[: count - 1], _CONTACT_RANGE, (-2 * times[0], 0.85 * times[0])])
    found = minimise(
        residuals, jacobian, start, bounds[:, 0], bounds[:, 1], np.array([1.0] * count + [30.0, times[0]]), most_steps
    )
    return FullFit(
        model=model,
        rows=rows,
        parameters=found.parameters,
        intercept=float(np.mean(rises - model.rises(found.parameters, rows))),
        residuals=found.residuals[:-1],
        jacobian=found.jacobian[:-1],
        prior=prior,
        converged=found.converged,
        # The contact is a nuisance: the results do not care if it is negligible.
        at_bound=bool(np.delete(found.at_bound, count).any()),
    )


def _scan(model: Model, rows: slice) -> list[Array]:
    """One property is scanned. If there is another, it is set each time to match the size of the rise."""
    setup, last = model.setup, float(model.curve.times[rows][-1])
    rows = slice(rows.start, rows.stop, max((rows.stop - rows.start) // 60, 1))
    rises = model.curve.rises[rows] - model.curve.rises[rows].mean()
    diffusivities = np.log(setup.radius**2 / last * np.geomspace(3e-3, 100, 12))
    if model.properties == 1:
        trials, scaled, power = [[value] for value in np.linspace(math.log(3e-3), math.log(3e3), 24)], 0, 0
    elif setup.heat_capacity is None:
        trials, scaled, power = [[math.log(1e6) + value, value] for value in diffusivities], 0, 1
    else:
        trials, scaled, power = [[math.log(setup.heat_capacity) + value] * 2 for value in diffusivities], 1, 2
    starts, costs = [], []
    for trial in trials:
        start = np.array([*trial, 1.0, 0.0])
        size, shape = 1.0, rises
        for _ in range(3):
            shape = model.rises(start, rows)
            shape -= shape.mean()
            size = max(float(shape @ rises / (shape @ shape)), 1e-3) if power else 1.0
            start[scaled] = np.clip(start[scaled] - power * math.log(size), *_CONDUCTIVITY_RANGE)
            if abs(math.log(size)) < 0.1:
                break
        starts.append(start)
        costs.append(float(np.sum((rises - size * shape) ** 2)))
    padded = np.pad(costs, 1, constant_values=np.inf)
    valleys = [index for index in np.argsort(costs) if costs[index] <= min(padded[index], padded[index + 2])]
    return [starts[index] for index in valleys[:2]]
