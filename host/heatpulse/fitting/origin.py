"""Fitting the time of a step, for methods whose models have no time correction of their own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from heatpulse.errors import InputError
from heatpulse.fitting.budget import combined
from heatpulse.fitting.onset import Onset
from heatpulse.fitting.step_response import Curve
from heatpulse.result import Check, Estimate, Result, Window

Fit = Callable[[Curve, Window | None], Result]

# In intervals between samples: how far before the onset the step is looked for, and the step of the derivatives.
_REACH, _NUDGE = 3.0, 0.02
# In intervals too: a step that is found this near a likely time, beyond its uncertainty, is taken to be at it.
_SLACK = 0.1


def fit_from_onset(curve: Curve, onset: Onset, fit: Fit, level: str, window: Window | None) -> Result:
    """The fit from the step's own time, with that time's doubt in it. A step that does not show raises InputError.

    `level` names the value in the result's `fit` that a baseline must agree with.
    """
    unknown = InputError(
        f"{curve.name} does not show when the heating began; give that time with --start (a clock's first row is 0)"
    )
    # With no cold value to go by, an earlier start and a larger change fit almost equally well.
    if onset.time < curve.times[0]:
        raise unknown
    interval = float(np.median(np.diff(curve.times)))
    earliest = float(curve.times[0]) - _REACH * interval
    before = curve.values[curve.times <= onset.time]
    # A slow start passes for baseline, so only its first half is taken as cold.
    cold, heated = before[: len(before) // 2], curve.times > onset.latest

    def fit_at(origin: float) -> Result:
        return fit(replace(curve, times=curve.times[heated] - origin, values=curve.values[heated]), None)

    def cost(result: Result) -> float:
        misses = result.traces[0].measured - result.traces[0].fitted
        return float(misses @ misses + np.sum((cold - result.fit[level]) ** 2))

    lowest = max(earliest, onset.time - 0.2 * float(curve.times[-1] - onset.time))
    search = minimize_scalar(
        lambda t: cost(fit_at(t)), bounds=(lowest, onset.latest), options={"xatol": interval / 500}
    )
    origin, nudge = float(search.x), _NUDGE * interval  # pyright: ignore[reportAttributeAccessIssue]
    sooner, best, later = (fit_at(origin + sign * nudge) for sign in (-1, 0, 1))
    bend = (cost(sooner) - 2 * cost(best) + cost(later)) / nudge**2
    u = math.sqrt(2 * cost(best) / (heated.sum() + len(cold)) / bend) if bend > 0 else math.inf
    if onset.has_zero and abs(origin) < 4 * u + _SLACK * interval:
        return fit(curve, window)
    if not u < _REACH * interval or origin - lowest < nudge:
        raise unknown
    # Most loggers start the heating with a sample. If this one seems to have, the exact time is the better.
    whole = float(curve.times[0]) + round((origin - curve.times[0]) / interval) * interval
    if abs(whole - origin) < 3 * u + _SLACK * interval:
        origin, u = whole, math.hypot(u, whole - origin)
    result = fit(replace(curve, times=np.round(curve.times - origin, 9)), window)
    results = {}
    for name, found in result.results.items():
        slope = (later.results[name].value - sooner.results[name].value) / (2 * nudge)
        results[name] = Estimate(found.value, math.hypot(found.u, slope * u), found.unit)
    words = f"the heating is found to begin {origin - curve.times[0]:.4g} s from the first row; --start overrides that"
    budget = {name: combined(stale.terms | {"fit": results[name].u}) for name, stale in result.budget.items()}
    return replace(result, results=results, budget=budget, checks=[*result.checks, Check("start", "ok", words)])
