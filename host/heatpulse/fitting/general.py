"""Least squares for models that are not an amplitude times one shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from heatpulse.arrays import Array
from heatpulse.fitting.covariance import invert_gram


@dataclass(frozen=True)
class GeneralSolution:
    parameters: Array
    # Scaled by the residuals' own variance.
    covariance: Array
    residuals: Array
    jacobian: Array
    noise: float
    converged: bool
    at_bound: bool

    def uncertainty(self, index: int) -> float:
        return float(np.sqrt(self.covariance[index, index]))


def solve_general(
    residuals: Callable[[Array], Array],
    start: Array,
    lower: Array | float = -np.inf,
    upper: Array | float = np.inf,
    most_steps: int | None = None,
) -> GeneralSolution:
    """The minimum nearest to `start`. The parameters should be of order one: logarithms, or ratios to a guess."""
    start = np.clip(start, lower, upper)
    found = least_squares(residuals, start, bounds=(lower, upper), x_scale="jac", gtol=None, max_nfev=most_steps)  # pyright: ignore[reportArgumentType]
    noise = float(np.sqrt(found.fun @ found.fun / max(len(found.fun) - len(found.x), 1)))
    covariance = invert_gram(found.jac.T @ found.jac) * noise**2
    return GeneralSolution(
        found.x, covariance, found.fun, found.jac, noise, found.success, bool(found.active_mask.any())
    )
