"""A layered fit's uncertainty: what the data leave, and a budget in the manner of the GUM that adds the inputs'."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from heatpulse.arrays import Array
from heatpulse.fitting.budget import combined
from heatpulse.methods.tps.full import FullFit
from heatpulse.methods.tps.layered import UNITS
from heatpulse.methods.tps.model import Model
from heatpulse.methods.tps.parameters import DEFAULT_UNCERTAINTIES
from heatpulse.result import Budget, Estimate

_SLOW_MODES = 16
# The model treats the metal as one lump. Against a finite-volume solution, conductivity and diffusivity err by
# these multiples of the ratio of the metal's heat capacity to the specimen's within one radius.
_LUMPING_ERRORS, _MODEL_FLOOR = (0.04, 0.16), 2e-4
# A variant of the fit counts against it only beyond this many of its own standard deviations.
_CHANCE = 3.0
# The share by which an input is changed to find the results' sensitivity to it.
_NUDGE = 1e-3


@dataclass(frozen=True)
class Uncertainty:
    """Relative standard uncertainties, one for each result."""

    noise: Array
    model: Array
    drift: Array
    window: Array
    # How far the results would move if the data had a drift of their own, beyond chance.
    hidden_drift: Array

    def terms(self) -> dict[str, Array]:
        """The independent ones. A hidden drift is one of the things that make the window matter."""
        window = np.maximum(self.window, self.hidden_drift)
        return {"noise": self.noise, "model": self.model, "drift": self.drift, "window": window}


def assess(fit: FullFit, drift_uncertainty: float, was_cut: bool = False) -> Uncertainty:
    """What the data leave in each result. `drift_uncertainty` is the baseline's, in K/s, or zero if there was none.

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
        gradient[fit.model.contact_column] -= fit.residuals @ fit.jacobian[:, fit.model.contact_column]
        step = fit.unit_covariance(jacobian) @ gradient
        remaining = fit.residuals[rows] - fit.residuals[rows].mean() - jacobian @ step
        chance = min(noise, slow_noise(remaining, jacobian)) ** 2 * np.abs(_variances(fit, jacobian) - variances)
        shift = fit.to_results @ step[: fit.jacobian.shape[1]]
        if in_full:
            return np.sqrt(shift**2 + chance)
        return np.sqrt(np.maximum(shift**2 - _CHANCE**2 * chance, 0))

    later = slice(int(np.searchsorted(times, min(3 * times[0], (times[0] + times[-1]) / 2))), None)
    fitted = np.abs(fit.to_results).sum(axis=1) > 0
    setup, count = fit.setup, len(fit.unknowns.properties)
    lumping = fit.to_results[:, :count] @ _LUMPING_ERRORS[:count]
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
    """Each result, with the uncertainty that the data leave."""
    shares = np.linalg.norm(list(uncertainty.terms().values()), axis=0)
    return {
        name: Estimate(value, value * float(share), UNITS[name])
        for (name, value), share in zip(fit.values.items(), shares, strict=True)
    }


def budgets(fit: FullFit, uncertainty: Uncertainty) -> dict[str, Budget]:
    """For each result: what the data leave, and each given input's uncertainty times the sensitivity to it."""
    shares = uncertainty.terms()
    fitted = fit.model.rises(fit.unknowns, fit.rows)
    for name, share in (DEFAULT_UNCERTAINTIES | fit.setup.uncertainty).items():
        if name == "tcr" or getattr(fit.setup, name, None) is not None:
            shares[name] = share * np.abs(_sensitivity(fit, fitted, name))
    return {
        name: combined({source: float(share[index]) * value for source, share in shares.items()})
        for index, (name, value) in enumerate(fit.values.items())
    }


def _sensitivity(fit: FullFit, fitted: Array, name: str) -> Array:
    """The relative change in each result, for a relative change in this input."""
    if name in ("power", "tcr"):
        # Either one scales the whole curve.
        return fit.response(fitted)
    value = getattr(fit.setup, name)
    nudged = tuple(part * (1 + _NUDGE) for part in value) if isinstance(value, tuple) else value * (1 + _NUDGE)
    changed = Model(fit.model.points, replace(fit.setup, **{name: nudged})).rises(fit.unknowns, fit.rows)
    # A given heat capacity also enters some results directly.
    direct = np.array([exponents.heat_capacity for exponents in fit.model.results.values()]) * (name == "heat_capacity")
    return direct - fit.response(changed - fitted) / _NUDGE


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
    """The relative variance of each result with this Jacobian, for noise of 1 K."""
    size = fit.jacobian.shape[1]
    return np.abs(np.einsum("ij,jk,ik->i", fit.to_results, fit.unit_covariance(jacobian)[:size, :size], fit.to_results))
