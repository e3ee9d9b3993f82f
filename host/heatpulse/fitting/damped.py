"""Gauss-Newton within bounds, for models that are dear to evaluate: it stops once a step is far below the noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatpulse.arrays import Array, Mask

# In standard uncertainties.
_TOLERANCE = 0.03
# The damping, and the share of the step that is taken. Damping alone would crawl along a flat valley.
_ATTEMPTS = (
    (0.0, 1.0),
    (0.0, 0.3),
    (0.0, 0.1),
    (1e-8, 1.0),
    (1e-6, 1.0),
    (1e-4, 1.0),
    (1e-2, 1.0),
    (1.0, 1.0),
    (1e2, 1.0),
)


@dataclass(frozen=True)
class Minimum:
    parameters: Array
    residuals: Array
    jacobian: Array
    converged: bool
    at_bound: Mask


def minimise(
    residuals_of: Callable[[Array], Array],
    jacobian_of: Callable[[Array], Array],
    start: Array,
    lower: Array,
    upper: Array,
    largest_step: Array,
    most_steps: int,
) -> Minimum:
    """The residuals are data less model, and the Jacobian is the model's."""

    def advance(origin: Array, step: Array) -> Array:
        """The step is shortened as a whole: clipping one part would take it out of a narrow valley."""
        room = np.where(step > 0, upper - origin, origin - lower)
        allowed = np.where(room > 0, np.minimum(room * (1 + 1e-9), largest_step), largest_step)
        return np.clip(origin + step / max(np.abs(step / allowed).max(), 1.0), lower, upper)

    parameters = np.clip(start, lower, upper)
    residuals, jacobian = residuals_of(parameters), jacobian_of(parameters)
    converged = False
    for _ in range(most_steps):
        variance = float(residuals @ residuals) / len(residuals)
        free = np.ones(len(parameters), bool)
        step = _step(jacobian, residuals, free, 0.0)
        free = ~(((parameters <= lower) & (step < 0)) | ((parameters >= upper) & (step > 0)))
        gain = float(_step(jacobian, residuals, free, 0.0) @ (residuals @ jacobian))
        # A long, flat valley may use up the steps. Within one standard uncertainty of its end is near enough.
        converged = gain <= variance
        if gain <= _TOLERANCE**2 * variance:
            break
        for damping, share in _ATTEMPTS:
            step = share * _step(jacobian, residuals, free, damping)
            trial = advance(parameters, step)
            misses = residuals_of(trial)
            if not misses @ misses < variance * len(residuals):
                # The valley curves. A second step, with the same Jacobian, comes back to its floor.
                back = _step(jacobian, misses - (residuals - jacobian @ (trial - parameters)), free, max(damping, 1e-8))
                trial = advance(trial, back)
                misses = residuals_of(trial)
            if misses @ misses < variance * len(residuals):
                parameters, residuals, jacobian = trial, misses, jacobian_of(trial)
                break
        else:
            # No step helps, which is a minimum if little was expected of one.
            converged = gain <= 4 * variance
            break
    return Minimum(parameters, residuals, jacobian, converged, (parameters <= lower) | (parameters >= upper))


def _step(jacobian: Array, residuals: Array, free: Mask, damping: float) -> Array:
    columns = jacobian[:, free]
    scale = np.linalg.norm(columns, axis=0) + 1e-300
    columns = columns / scale
    step = np.zeros(len(free))
    gram = columns.T @ columns + (damping + 1e-14) * np.eye(len(scale))
    step[free] = np.linalg.solve(gram, residuals @ columns) / scale
    return step
