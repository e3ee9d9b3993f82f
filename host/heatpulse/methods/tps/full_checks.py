"""Whether a layered fit can be trusted."""

import math

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from heatpulse.fitting.checks import check_plausibility
from heatpulse.fitting.noise import white_noise
from heatpulse.methods.tps import checks
from heatpulse.methods.tps.full import FullFit
from heatpulse.methods.tps.transient import Transient
from heatpulse.methods.tps.uncertainty import Uncertainty
from heatpulse.result import Check, Estimate, grade

# In standard deviations, and as a share of the rise: a jump must pass both.
_JUMP_SIGNIFICANCE, _SMALLEST_JUMP = 9.0, 3e-4
# The points over which a converter's filter spreads a jump, and the fewest among which one can be told.
_JUMP_SPAN, _FEWEST_FOR_JUMP = 3, 30
# Shares of the conductivity. Beyond the first, the data do not fix it; the others warn and fail.
_UNDETERMINED, _HIDDEN_DRIFT_LIMITS = 0.1, (0.01, 0.1)
# The move with the window as a share of the conductivity, and the misfit as one of the rise. Five times these fail.
_MOST_MOVE, _MOST_MISFIT = 0.01, 1.5e-3
# As a share of the window's end. A longer time correction stands in for something else.
_LONGEST_DELAY = 0.1
# In m² K/W: a tenth of a millimetre of air.
_LOOSE_CONTACT = 4e-3


def check_full_fit(
    fit: FullFit, was_cut: bool, transient: Transient, results: dict[str, Estimate], uncertainty: Uncertainty
) -> list[Check]:
    tenth = max(len(fit.rises) // 10, 1)
    rising = np.mean(fit.rises[-tenth:]) > np.mean(fit.rises[:tenth])
    modelled = fit.rises - fit.residuals
    rise = float(modelled[-1] - modelled[0]) if rising else 0.0
    # Surfaces that the model knows of do not limit the window.
    latest = math.inf if fit.setup.thickness else 2.0
    return [
        checks.check_characteristic_time(fit.window[1], fit.characteristic_time, latest),
        _probing_depth(fit, was_cut),
        checks.check_rise(rise, float(fit.rises[-1] - fit.intercept), fit.noise),
        _drift(fit, transient, uncertainty, rise),
        _steps(fit, rise),
        _precision(fit, uncertainty),
        _stability(fit, uncertainty, rise),
        check_plausibility(results, "the power and the radius"),
        _contact(fit),
    ]


def _worst(fit: FullFit, shares: np.ndarray) -> float:
    """The largest share among the conductivities, or half of the diffusivity's."""
    weights = [1.0 if name.startswith("conductivity") else 0.5 * (name == "diffusivity") for name in fit.values]
    return float(np.max(shares * weights))


def _probing_depth(fit: FullFit, was_cut: bool) -> Check:
    message = f"the heat reached {fit.probing_depth * 1e3:.3g} mm"
    if was_cut:
        message += f" by {fit.window[1]:.3g} s; later data stray from the model and were left out. "
        remedy = "If the heat met a surface, give --thickness and --specimen-radius"
        return Check("probing_depth", "warning", message + remedy)
    if fit.setup.clearance is None:
        return Check("probing_depth", "ok", message + checks.ALL_ROUND)
    return Check("probing_depth", "ok", message + "; the surfaces that were given are in the model")


def _drift(fit: FullFit, transient: Transient, uncertainty: Uncertainty, rise: float) -> Check:
    hidden = _worst(fit, uncertainty.hidden_drift)
    if (level := grade(hidden, *_HIDDEN_DRIFT_LIMITS)) != "ok":
        message = f"the curve may hold a drift or a loss of heat that the model lacks, worth {hidden:.1%}"
        return Check("drift", level, message + "; let the specimen settle, and check its size")
    return checks.check_drift(transient.drift, fit.window, rise)


def _steps(fit: FullFit, rise: float) -> Check:
    """Looks at the whole curve, since a step before the window scales all of it."""
    points = fit.model.points
    top = int(np.sum(points.rises == points.rises.max()))
    if top >= max(5, len(points.rises) // 20):
        clipped_from = float(points.times[np.argmax(points.rises)])
        level = "failed" if clipped_from <= fit.window[1] else "warning"
        message = f"the signal is clipped from {clipped_from:.3g} s; use less power or a wider range"
        return Check("steps", level, message)
    first = max(int(np.searchsorted(points.times, 2 * fit.unknowns.delay)), min(4, len(points.times) - 1))
    misses = points.rises[first:] - fit.model.rises(fit.unknowns, slice(first, None))
    if len(misses) < _FEWEST_FOR_JUMP:
        return Check("steps", "ok", "there are too few points to look for a step")
    changes = np.diff(misses)
    jumps = _JUMP_SPAN * uniform_filter1d(changes - median_filter(changes, 15, mode="nearest"), _JUMP_SPAN)
    # Early on, a real sensor misses the model steeply but smoothly. A step stands out from its neighbours.
    sharp = np.abs(jumps) > 3 * _JUMP_SPAN * median_filter(np.abs(changes), 9, mode="nearest")
    at = int(np.argmax(np.abs(jumps) * sharp))
    deviation = np.median(np.abs(jumps)) * 1.48  # as for normal noise
    if not sharp[at] or abs(jumps[at]) <= max(_JUMP_SIGNIFICANCE * deviation, _SMALLEST_JUMP * abs(rise)):
        return Check("steps", "ok", "the curve has no step")
    time = float(points.times[first + at + 1])
    message = f"the curve jumps by {jumps[at] * 1e3:.2g} mK at {time:.3g} s, so the power or the contact changed"
    if time > fit.window[1]:
        return Check("steps", "warning", message + "; the window ends before that")
    return Check("steps", "failed", message + "; clamp the specimen firmly, check the leads, and measure again")


def _precision(fit: FullFit, uncertainty: Uncertainty) -> Check:
    if fit.at_bound or not fit.converged or abs(fit.unknowns.delay) > _LONGEST_DELAY * fit.window[1]:
        remedy = "check the geometry, the units, and that time starts with the heating"
        return Check("precision", "failed", f"the fit found no minimum in range; {remedy}")
    share = _worst(fit, np.hypot(uncertainty.noise, uncertainty.drift))
    if fit.ambiguous or not share < _UNDETERMINED:
        remedy = "heat for longer" + ("" if fit.setup.heat_capacity else ", or give --heat-capacity")
        return Check("precision", "failed", f"the data cannot separate the properties; {remedy}")
    level = grade(share, *checks.PRECISION_LIMITS)
    return checks.graded("precision", level, f"noise and drift leave {share:.2%}", "use more power or a longer run")


def _stability(fit: FullFit, uncertainty: Uncertainty, rise: float) -> Check:
    moved = _worst(fit, uncertainty.window)
    misfit = math.sqrt(max(fit.noise**2 - 1.5 * white_noise(fit.residuals) ** 2, 0)) / max(rise, 1e-12)
    level = grade(max(moved / _MOST_MOVE, misfit / _MOST_MISFIT), 1, 5)
    message = f"beyond noise, the answer moves {moved:.2%} with the window and the fit misses by {misfit:.3%}"
    return checks.graded("stability", level, message, "the heat may have met a surface, or the run was disturbed")


def _contact(fit: FullFit) -> Check:
    assumed = f"; its {fit.setup.rings} rings are assumed" if fit.setup.rings_assumed else ""
    if (contact := fit.unknowns.contact) > _LOOSE_CONTACT:
        return Check("sensor", "warning", f"its contact is {contact:.1g} m² K/W; clamp it more firmly{assumed}")
    return Check("sensor", "ok", f"its film, metal and contact are in the model{assumed}")
