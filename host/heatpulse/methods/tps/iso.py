"""The ISO 22007-2 model, T = T₀ + P D(τ) / (π^1.5 r λ) with τ = √((t − t_c)/θ), fitted in a given window."""

import math
from dataclasses import dataclass

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.separable import Solution, solve
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.shape import shape_table
from heatpulse.result import Estimate

FEWEST_POINTS = 10
# The range of t/θ at the window's end that is searched. Below it the rings act as separate lines, whose
# logarithmic rise is a false fit to a specimen that is too small.
_SHORTEST_RUN, _LONGEST_RUN = 4e-3, 1e4
_SCAN = np.linspace(math.log(_SHORTEST_RUN), math.log(_LONGEST_RUN), 38)
_SCAN_POINTS = 100
_STARTS = 3

# Each property's unit, and its logarithm as a sum of those of the amplitude and of θ.
_PROPERTIES = {
    "conductivity": ("W/(m K)", (-1, 0)),
    "diffusivity": ("m2/s", (0, -1)),
    "heat_capacity": ("J/(m3 K)", (-1, 1)),
    "effusivity": ("W s^0.5/(m2 K)", (-1, 0.5)),
}


@dataclass(frozen=True)
class IsoFit:
    setup: Setup
    times: Array
    rises: Array
    solution: Solution

    @property
    def characteristic_time(self) -> float:
        return math.exp(self.solution.parameters[0])

    @property
    def time_correction(self) -> float:
        return float(self.solution.parameters[1])

    @property
    def conductivity(self) -> float:
        return self.setup.power / (math.pi**1.5 * self.setup.radius * (self.solution.amplitude or 1e-100))

    @property
    def diffusivity(self) -> float:
        return self.setup.radius**2 / self.characteristic_time

    @property
    def window(self) -> tuple[float, float]:
        return float(self.times[0]), float(self.times[-1])

    @property
    def probing_depth(self) -> float:
        return 2 * math.sqrt(self.diffusivity * self.times[-1])

    def estimates(self, drift_uncertainty: float = 0.0) -> dict[str, Estimate]:
        """With the uncertainties of Malinarič's Eq. 14, and that of the drift which was subtracted."""
        covariance = self.solution.unit_covariance() * self.solution.noise**2
        if drift_uncertainty:
            shift = self.solution.response(self.times * drift_uncertainty)
            covariance = covariance + np.outer(shift, shift)
        (aa, ab), (_, bb) = covariance[:2, :2].tolist()
        conductivity, diffusivity = self.conductivity, self.diffusivity
        values = (conductivity, diffusivity, conductivity / diffusivity, conductivity / math.sqrt(diffusivity))
        return {
            name: Estimate(value, abs(value) * math.sqrt(abs(a * a * aa + 2 * a * b * ab + b * b * bb)), unit)
            for value, (name, (unit, (a, b))) in zip(values, _PROPERTIES.items(), strict=True)
        }

    def details(self) -> dict[str, object]:
        solution = self.solution
        time_uncertainty = solution.noise * math.sqrt(solution.unit_covariance()[2, 2])
        return {
            "time_correction": Estimate(self.time_correction, time_uncertainty, "s"),
            "intercept": Estimate(float(solution.intercept), solution.intercept_uncertainty(), "K"),
            "characteristic_time": self.characteristic_time,
            "probing_depth": self.probing_depth,
            "residual": solution.noise,
            "points": len(self.times),
        }


def fit_iso(times: Array, rises: Array, setup: Setup, near: IsoFit | None = None) -> IsoFit:
    """Starts from `near` if it is given. Otherwise it scans θ, and tries each promising valley."""
    table = shape_table(setup.rings)

    def shape(parameters: Array) -> Array:
        elapsed = times - parameters[1]
        value, slope = table((np.log(elapsed) - parameters[0]) * 0.5)
        slope *= -0.5
        return np.array([value, slope, slope / elapsed])

    first, last = float(times[0]), float(times[-1])
    lower = np.array([math.log(last / _LONGEST_RUN), -2 * first])
    upper = np.array([math.log(last / _SHORTEST_RUN), 0.95 * first])
    largest_step = np.array([1.0, first])
    starts = [near.solution.parameters] if near else _scan(times, rises, setup)
    solutions = [solve(shape, rises, start, lower, upper, largest_step) for start in starts]
    return IsoFit(
        setup, times, rises, min(solutions, key=lambda solution: solution.noise) if not near else solutions[0]
    )


def _scan(times: Array, rises: Array, setup: Setup) -> list[Array]:
    stride = max(len(times) // _SCAN_POINTS, 1)
    log_thetas = math.log(times[-1]) - _SCAN
    shapes, _ = shape_table(setup.rings)((np.log(times[::stride]) - log_thetas[:, None]) / 2)
    shapes -= shapes.mean(axis=1, keepdims=True)
    explained = (shapes @ rises[::stride]) ** 2 / np.sum(shapes**2, axis=1)
    padded = np.pad(explained, 1, constant_values=-1)
    peaks = np.flatnonzero((explained >= padded[:-2]) & (explained >= padded[2:]))
    return [np.array([log_thetas[peak], 0.0]) for peak in peaks[np.argsort(-explained[peaks])][:_STARTS]]
