"""Checks that suit any fit."""

from collections.abc import Mapping

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.noise import white_noise
from heatpulse.result import Check, Estimate, grade

# Wider than the range of known materials.
_POSSIBLE = {"conductivity": (2e-3, 6e3), "diffusivity": (1e-8, 3e-3), "heat_capacity": (1e3, 6e6)}
_POSSIBLE |= dict.fromkeys(("conductivity_radial", "conductivity_axial"), _POSSIBLE["conductivity"])


def check_plausibility(results: Mapping[str, Estimate], suspects: str) -> Check:
    """`suspects` names the inputs that a wrong unit is likely to be in."""
    for name, (low, high) in _POSSIBLE.items():
        if name in results and not low <= results[name].value <= high:
            found = f"{name.replace('_', ' ')} of {results[name].value:.3g} {results[name].unit}"
            return Check("plausibility", "failed", f"no material has a {found}; check {suspects}, and their units")
    return Check("plausibility", "ok", "the values lie in the range of known materials")


def check_precision(results: Mapping[str, Estimate], found_minimum: bool, remedy: str) -> Check:
    if not found_minimum:
        return Check("precision", "failed", "the fit found no minimum in range; the data do not follow the model")
    shares = {name: estimate.u / (abs(estimate.value) or 1e-100) for name, estimate in results.items()}
    level = grade(max(shares.values()), 0.02, 0.1)
    message = "noise leaves " + " and ".join(
        f"{share:.2%} in {name.replace('_', ' ')}" for name, share in shares.items()
    )
    return Check("precision", level, message + ("" if level == "ok" else f"; {remedy}"))


def check_misfit(residuals: Array, signal: float, causes: str) -> Check:
    """What the residuals hold beyond noise, as a share of the signal's size."""
    noise = white_noise(residuals)
    allowed = (1 + 3 / np.sqrt(len(residuals))) * noise
    share = float(np.sqrt(max(np.mean(residuals**2) - allowed**2, 0))) / (abs(signal) or 1e-100)
    level = grade(share, 1e-3, 5e-3)
    message = f"beyond noise, the fit misses the data by {share:.2%} of the signal"
    return Check("misfit", level, message + ("" if level == "ok" else f"; {causes}"))
