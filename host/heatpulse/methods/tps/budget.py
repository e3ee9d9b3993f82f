"""An uncertainty budget in the manner of the GUM: each given input's uncertainty, times the fit's sensitivity to it."""

from dataclasses import replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.budget import combined
from heatpulse.methods.tps.full import FullFit, Model
from heatpulse.methods.tps.inputs import DEFAULT_UNCERTAINTIES
from heatpulse.methods.tps.uncertainty import Uncertainty
from heatpulse.result import Budget

_NUDGE = 1e-3


def budgets(fit: FullFit, uncertainty: Uncertainty) -> dict[str, Budget]:
    shares = {
        "noise": uncertainty.noise,
        "model": uncertainty.model,
        "drift": uncertainty.drift,
        "window": np.maximum(uncertainty.window, uncertainty.hidden_drift),
    }
    fitted = fit.model.rises(fit.parameters, fit.rows)
    for name, share in (DEFAULT_UNCERTAINTIES | fit.setup.uncertainty).items():
        if name == "tcr" or getattr(fit.setup, name, None) is not None:
            shares[name] = share * np.abs(_sensitivity(fit, fitted, name))
    found = {}
    for index, (name, value) in enumerate(fit.values.items()):
        terms = {source: float(share[index]) * value for source, share in shares.items()}
        found[name] = combined(terms)
    return found


def _sensitivity(fit: FullFit, fitted: Array, name: str) -> Array:
    """The relative change in each result, for a relative change in this input."""
    if name in ("power", "tcr"):
        # Either one scales the whole curve.
        return fit.response(fitted)
    value = getattr(fit.setup, name)
    nudged = tuple(part * (1 + _NUDGE) for part in value) if isinstance(value, tuple) else value * (1 + _NUDGE)
    changed = Model(fit.model.curve, replace(fit.setup, **{name: nudged})).rises(fit.parameters, fit.rows)
    # A given heat capacity also enters some results directly.
    direct = np.array([powers[2] for _, powers in fit.model.results.values()]) * (name == "heat_capacity")
    return direct - fit.response(changed - fitted) / _NUDGE
