"""From one curve of resistance, or several of different lengths, to a result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.fitting.checks import advised, check_misfit, check_plausibility, check_precision
from heatpulse.fitting.general import GeneralSolution, solve_general
from heatpulse.fitting.noise import white_noise
from heatpulse.fitting.step_response import Curve, check_span
from heatpulse.methods.fibre.model import Setup, mean_rise, reduced_errors, response
from heatpulse.methods.fibre.parameters import INPUTS
from heatpulse.result import Check, Estimate, Result, Trace, Window, grade

Trial = tuple[Curve, Setup]
# What the series leaves against a finite-volume solution, as a share.
_MODEL_ERROR = 5e-5
# How far a parameter may go from its first estimate: by a factor of e⁸, or by eight times the resistance's change.
_BOUND = 8.0
# The errors of the simpler models: the reduced one's, to warn and to fail, and linear radiation's, to warn.
_REDUCED_ERROR, _LINEAR_ERROR = (0.01, 0.05), 0.005


@dataclass(frozen=True)
class _Fit:
    """One curve, and the values that are tried on it."""

    curve: Curve
    setup: Setup
    model: str
    conductivity: float
    diffusivity: float
    cold: float

    def misses(self) -> Array:
        fourier = self.diffusivity * self.curve.times / self.setup.length**2
        rise = mean_rise(self.setup, self.conductivity, self.cold, fourier, self.model)
        return self.curve.values - self.cold - self.setup.slope * rise


def analyse(
    trials: Sequence[Trial],
    model: str = "full",
    window: Window | None = None,
    shares: Mapping[str, float] | None = None,
) -> Result:
    """Conductivity and diffusivity; with several trials, the emissivity too. Unusable data raise InputError."""
    trials = [(curve.within(window), setup) for curve, setup in trials]
    curves, joint = [curve for curve, _ in trials], len(trials) > 1
    fits, solution = _solve(trials, model)
    first, gain = fits[0], curves[0].scale_uncertainty
    conductivity_share, diffusivity_share, *_, last_uncertainty = np.sqrt(solution.covariance.diagonal()).tolist()
    results = {
        "conductivity": _estimate(first.conductivity, "W/(m K)", conductivity_share, gain),
        "diffusivity": _estimate(first.diffusivity, "m2/s", diffusivity_share),
    }
    found = solution.converged and bool(np.all(np.abs(solution.parameters) < _BOUND - 0.1))
    checks = [
        check_precision(results, found, "raise the current"),
        check_plausibility(results, "the length, diameter, current and slope"),
    ]
    figures, traces = [_figures(fit) for fit in fits], []
    for fit, own_figures in zip(fits, figures, strict=True):
        curve, misses = fit.curve, fit.misses()
        causes = "check the contacts, the vacuum and the time of the step"
        own = [*_check_model(fit, own_figures), check_misfit(misses, curve.change("resistance"), causes), *curve.checks]
        checks += [replace(check, message=f"{curve.name}: {check.message}") if joint else check for check in own]
        quantity = f"resistance of {curve.name}" if joint else "resistance"
        traces.append(Trace(quantity, "Ω", curve.times, curve.values, curve.values - misses))
    if joint:
        results["emissivity"] = Estimate(first.setup.emissivity, last_uncertainty, "")
    result = Result(
        method="fibre",
        model=model,
        run="+".join(curve.name for curve in curves),
        results=results,
        window=(min(float(curve.times[0]) for curve in curves), max(float(curve.times[-1]) for curve in curves)),
        checks=checks,
        acquisition=None if joint else first.curve.acquisition,
        parameters={"runs": [asdict(fit.setup) for fit in fits]} if joint else asdict(first.setup),
        fit={"runs": figures} if joint else figures[0],
        emulated=any(curve.emulated for curve in curves),
        traces=traces,
    )
    return with_budget(result, INPUTS, shares)


def _solve(trials: Sequence[Trial], model: str) -> tuple[list[_Fit], GeneralSolution]:
    """The search is over the two properties' logarithms, each cold resistance and, if there are several, emissivity."""
    changes, joint = [_checked_change(*trial) for trial in trials], len(trials) > 1
    noises = [max(white_noise(np.gradient(c.values)), 1e-7 * abs(d)) for (c, _), d in zip(trials, changes, strict=True)]
    curve, setup = trials[0]
    conductivity = setup.current**2 * curve.values[0] * setup.slope * setup.thermal_resistance(1) / (12 * changes[0])
    guess = np.array([conductivity, setup.length**2 / (np.pi**2 * curve.time_constant())])

    def tried(searched: Array) -> list[_Fit]:
        logarithms, cold_shifts, emissivity = np.split(searched, [2, 2 + len(trials)])
        conductivity, diffusivity = (guess * np.exp(logarithms)).tolist()
        fitted = {"emissivity": emissivity.item()} if joint else {}
        return [
            _Fit(curve, replace(setup, **fitted), model, conductivity, diffusivity, float(curve.values[0] + shift))
            for (curve, setup), shift in zip(trials, cold_shifts * changes, strict=True)
        ]

    def weighted_misses(searched: Array) -> Array:
        return np.concatenate([fit.misses() / noise for fit, noise in zip(tried(searched), noises, strict=True)])

    start, lower, upper = np.array([(0, -_BOUND, _BOUND)] * (2 + len(trials)) + [(0.5, 0, 1)] * joint).T
    solution = solve_general(weighted_misses, start, lower, upper)
    return tried(solution.parameters), solution


def _estimate(value: float, unit: str, *shares: float) -> Estimate:
    return Estimate(value, value * math.hypot(*shares, _MODEL_ERROR), unit)


def _checked_change(curve: Curve, setup: Setup) -> float:
    """The change in resistance. One that no such fibre could show raises InputError."""
    change = curve.change("resistance")
    if curve.values.min() <= 0 or abs(change) > 0.5 * curve.values[0]:
        raise InputError("these values cannot be a fibre's resistance; check that the columns are not swapped")
    if change * setup.slope < 0:
        raise InputError(
            f"the resistance {'rises' if change > 0 else 'falls'}, but --slope is {setup.slope:g} ohm/K; "
            "check its sign, and that the sense leads are not swapped"
        )
    return change


def _figures(fit: _Fit) -> dict[str, Any]:
    """What the fit found of one curve, besides the results."""
    fitted = response(fit.setup, fit.conductivity, fit.cold, fit.model)
    return {
        "resistance": fit.cold,
        "rise": fitted.steady,
        "time_constant": fit.setup.length**2 / (fit.diffusivity * float(fitted.rates[0])),
        "lambda": fit.setup.radiation_number(fit.conductivity),
        "gamma": fit.setup.heating_number(fit.conductivity),
        "reduced_error": reduced_errors(fit.setup, fit.conductivity, fit.cold),
    }


def _check_model(fit: _Fit, figures: dict[str, Any]) -> list[Check]:
    rise, time_constant, error = figures["rise"], figures["time_constant"], figures["reduced_error"]["conductivity"]
    if time_constant <= 0:
        return [Check("runaway", "failed", "the fibre has no steady state at this current; lower it")]
    level = "ok" if fit.model == "full" else grade(abs(error), *_REDUCED_ERROR)
    message = f"λ = {figures['lambda']:.3g} and γ = {figures['gamma']:.3g}; the reduced model errs by {error:+.2%}"
    checks = [check_span(fit.curve.times, time_constant), advised("model", level, message, "use --model full")]
    if fit.model == "full" and fit.setup.radiation == "linear":
        settled = np.array([15 * time_constant * fit.diffusivity / fit.setup.length**2])
        exact = mean_rise(replace(fit.setup, radiation="exact"), fit.conductivity, fit.cold, settled).item()
        message = f"at {rise:.3g} K, linear radiation overstates a real fibre's rise by {rise / exact - 1:.2%}"
        checks.append(advised("radiation", grade(rise / exact - 1, _LINEAR_ERROR), message, "use --radiation exact"))
    return checks
