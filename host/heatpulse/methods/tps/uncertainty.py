"""The uncertainty that the data themselves leave in a layered fit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from heatpulse.arrays import Array
from heatpulse.methods.tps.full import FullFit
from heatpulse.result import Estimate

_SLOW_MODES = 16
# The model treats the metal as one lump. Against a finite-volume solution, conductivity and diffusivity err by
# these multiples of the ratio of the metal's heat capacity to the specimen's within one radius.
_LUMPING_ERRORS, _MODEL_FLOOR = (0.04, 0.16), 2e-4
# A variant of the fit counts against it only beyond this many of its own standard deviations.
_CHANCE = 3.0


@dataclass(frozen=True)
class Uncertainty:
    """Relative standard uncertainties, one for each result."""

    noise: Array
    model: Array
    drift: Array
    window: Array
    # How far the results would move if the data had a drift of their own, beyond chance.
    hidden_drift: Array

    @property
    def total(self) -> Array:
        return np.sqrt(self.noise**2 + self.model**2 + self.drift**2 + np.maximum(self.window, self.hidden_drift) ** 2)


def assess(fit: FullFit, drift_uncertainty: float, was_cut: bool = False) -> Uncertainty:
    """A drift uncertainty of zero means that there was no baseline.

    Where the window was cut, something is known to be wrong with the later data, and it may hide in the noise of
    the earlier. Then the variants of the fit count in full, each with its own uncertainty.
    """
    noise = slow_noise(fit.residuals, fit.jacobian)
    variances = _variances(fit, fit.jacobian)
    times = fit.times

    def excess(rows: slice, *extra: Array, in_full: bool = False) -> Array:
        """How far a refit on these rows, or with these further terms, moves each result beyond chance."""
        jacobian = np.column_stack([fit.jacobian, *extra])[rows]
        if len(jacobian) < 2 * jacobian.shape[1]:
            return np.zeros_like(variances)
        jacobian = jacobian - jacobian.mean(axis=0)
        gradient = fit.residuals[rows] @ jacobian
        # The contact's prior pulls as hard as it did against the whole window.
        gradient[fit.model.properties] -= fit.residuals @ fit.jacobian[:, fit.model.properties]
        step = fit.unit_covariance(jacobian) @ gradient
        remaining = fit.residuals[rows] - fit.residuals[rows].mean() - jacobian @ step
        chance = min(noise, slow_noise(remaining, jacobian)) ** 2 * np.abs(_variances(fit, jacobian) - variances)
        shift = fit.to_results @ step[: len(fit.parameters)]
        if in_full:
            return np.sqrt(shift**2 + chance)
        return np.sqrt(np.maximum(shift**2 - _CHANCE**2 * chance, 0))

    later = slice(int(np.searchsorted(times, min(3 * times[0], (times[0] + times[-1]) / 2))), None)
    fitted = np.abs(fit.to_results).sum(axis=1) > 0
    setup = fit.setup
    lumping = fit.to_results[:, : fit.model.properties] @ _LUMPING_ERRORS[: fit.model.properties]
    metal_share = setup.metal * setup.metal_heat_capacity / 2 / (fit.material.heat_capacity * setup.radius)
    return Uncertainty(
        noise=noise * np.sqrt(variances),
        model=np.hypot(_MODEL_FLOOR, lumping * metal_share) * fitted,
        drift=np.abs(fit.response(times * drift_uncertainty)),
        window=np.maximum(excess(later), excess(slice(len(times) * 3 // 5), in_full=was_cut)),
        # A baseline knows the drift far better than the curve's shape can.
        hidden_drift=0 * variances if drift_uncertainty else excess(slice(None), times / times[-1], in_full=was_cut),
    )


def estimates(fit: FullFit, uncertainty: Uncertainty) -> dict[str, Estimate]:
    return {
        name: Estimate(value, value * float(share), fit.model.results[name][0])
        for (name, value), share in zip(fit.values.items(), uncertainty.total, strict=True)
    }


def slow_noise(residuals: Array, jacobian: Array) -> float:
    """The white noise that would disturb a smooth model as much as these residuals' noise does.

    A fit feels only slow noise. Its level is read from the slowest cosines that the fit could not absorb.
    """
    count = len(residuals)
    modes = min(_SLOW_MODES, count - jacobian.shape[1] - 1)
    if modes < 1:
        return np.inf
    cosines = np.cos(np.outer((np.arange(count) + 0.5) * np.pi / count, np.arange(modes + 1)))
    basis = np.linalg.qr(np.column_stack([cosines[:, 0], jacobian, cosines[:, 1:]]))[0][:, -modes:]
    # So few modes give a rough level, and Student's t widens it to keep the coverage of ±2u.
    slow = float(np.sqrt(np.mean((residuals @ basis) ** 2)) * stdtrit(modes, 0.97725) / 2)
    return max(slow, 0.6 * float(np.std(residuals)))


def _variances(fit: FullFit, jacobian: Array) -> Array:
    size = len(fit.parameters)
    return np.abs(np.einsum("ij,jk,ik->i", fit.to_results, fit.unit_covariance(jacobian)[:size, :size], fit.to_results))
