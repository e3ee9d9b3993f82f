"""From one curve of resistance, or several of different lengths, to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.fitting.checks import check_misfit, check_plausibility, check_precision
from heatpulse.fitting.general import solve_general
from heatpulse.fitting.noise import white_noise
from heatpulse.fitting.step_response import Curve, check_span
from heatpulse.methods.fibre.model import Setup, mean_rise, reduced_errors, response
from heatpulse.methods.fibre.parameters import INPUTS
from heatpulse.result import Check, Estimate, Result, Trace, Window, grade

Trial = tuple[Curve, Setup]
# What the series leaves against a finite-volume solution, as a share.
_MODEL_ERROR = 5e-5


def analyse(
    trials: Sequence[Trial],
    model: str = "full",
    window: Window | None = None,
    shares: Mapping[str, float] | None = None,
) -> Result:
    """With several trials, the emissivity is fitted too."""
    trials = [(curve.within(window), setup) for curve, setup in trials]
    joint = len(trials) > 1
    changes = [_checked_change(*trial) for trial in trials]
    noises = [max(white_noise(np.gradient(c.values)), 1e-7 * abs(d)) for (c, _), d in zip(trials, changes, strict=True)]
    curve, setup = trials[0]
    conductivity = setup.current**2 * curve.values[0] * setup.slope * setup.thermal_resistance(1) / (12 * changes[0])
    guess = np.array([conductivity, setup.length**2 / (np.pi**2 * curve.time_constant())])

    def unpack(p: Array) -> tuple[Array, list[Setup], list[float]]:
        setups = [replace(s, emissivity=float(p[-1])) if joint else s for _, s in trials]
        return guess * np.exp(p[:2]), setups, [c.values[0] + changes[n] * p[2 + n] for n, (c, _) in enumerate(trials)]

    def misses(p: Array) -> list[Array]:
        (k, a), setups, colds = unpack(p)
        return [
            c.values - cold - s.slope * mean_rise(s, k, cold, a * c.times / s.length**2, model)
            for (c, _), s, cold in zip(trials, setups, colds, strict=True)
        ]

    free = 2 + len(trials)
    solution = solve_general(
        lambda p: np.concatenate([miss / noise for miss, noise in zip(misses(p), noises, strict=True)]),
        np.array([0.0] * free + [0.5] * joint),
        np.array([-8.0] * free + [0.0] * joint),
        np.array([8.0] * free + [1.0] * joint),
    )
    (k, a), setups, colds = unpack(solution.parameters)
    results = {
        "conductivity": Estimate(
            float(k),
            float(k * np.hypot(solution.uncertainty(0), np.hypot(curve.scale_uncertainty, _MODEL_ERROR))),
            "W/(m K)",
        ),
        "diffusivity": Estimate(float(a), float(a * np.hypot(solution.uncertainty(1), _MODEL_ERROR)), "m2/s"),
    }
    found = solution.converged and bool(np.all(np.abs(solution.parameters[:free]) < 7.9))
    checks = [
        check_precision(results, found, "raise the current"),
        check_plausibility(results, "the length, diameter, current and slope"),
    ]
    numbers, traces = [], []
    for (c, _), s, cold, miss, change in zip(trials, setups, colds, misses(solution.parameters), changes, strict=True):
        own, number = _judge(c, s, float(k), float(a), float(cold), model)
        own += [check_misfit(miss, change, "check the contacts, the vacuum and the time of the step"), *c.checks]
        checks += [replace(check, message=f"{c.name}: {check.message}") if joint else check for check in own]
        numbers.append(number)
        traces.append(
            Trace(f"resistance of {c.name}" if joint else "resistance", "Ω", c.times, c.values, c.values - miss)
        )
    if joint:
        results["emissivity"] = Estimate(setups[0].emissivity, solution.uncertainty(free), "")
    result = Result(
        "fibre",
        model,
        "+".join(c.name for c, _ in trials),
        results,
        (min(float(c.times[0]) for c, _ in trials), max(float(c.times[-1]) for c, _ in trials)),
        checks,
        None if joint else curve.acquisition,
        {"runs": [asdict(s) for s in setups]} if joint else asdict(setup),
        {"runs": numbers} if joint else numbers[0],
        any(c.emulated for c, _ in trials),
        traces=traces,
    )
    return with_budget(result, INPUTS, shares)


def _checked_change(curve: Curve, setup: Setup) -> float:
    change = curve.change("resistance")
    if curve.values.min() <= 0 or abs(change) > 0.5 * curve.values[0]:
        raise InputError("these values cannot be a fibre's resistance; check that the columns are not swapped")
    if change * setup.slope < 0:
        raise InputError(
            f"the resistance {'rises' if change > 0 else 'falls'}, but --slope is {setup.slope:g} ohm/K; "
            "check its sign, and that the sense leads are not swapped"
        )
    return change


def _judge(curve: Curve, setup: Setup, k: float, a: float, cold: float, model: str) -> tuple[list[Check], dict]:
    fitted, errors = response(setup, k, cold, model), reduced_errors(setup, k, cold)
    radiation, heating = setup.radiation_number(k), setup.heating_number(k)
    numbers = {
        "resistance": cold,
        "rise": fitted.steady,
        "time_constant": setup.length**2 / (a * float(fitted.rates[0])),
        "lambda": radiation,
        "gamma": heating,
        "reduced_error": errors,
    }
    if fitted.rates[0] <= 0:
        return [Check("runaway", "failed", "the fibre has no steady state at this current; lower it")], numbers
    level = "ok" if model == "full" else grade(abs(errors["conductivity"]), 0.01, 0.05)
    message = f"λ = {radiation:.3g} and γ = {heating:.3g}; the reduced model errs by {errors['conductivity']:+.2%}"
    checks = [
        check_span(curve.times, numbers["time_constant"]),
        Check("model", level, message + ("" if level == "ok" else "; use --model full")),
    ]
    if model == "full" and setup.radiation == "linear":
        settled = np.array([15 / fitted.rates[0]])
        bias = float(fitted.steady / mean_rise(replace(setup, radiation="exact"), k, cold, settled)[0] - 1)
        message = f"at {fitted.steady:.3g} K, linear radiation overstates a real fibre's rise by {bias:.2%}"
        level = grade(bias, 0.005)
        checks.append(Check("radiation", level, message + ("" if level == "ok" else "; use --radiation exact")))
    return checks, numbers
