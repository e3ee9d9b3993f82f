"""Fitting the time of a step, for methods whose models have no time correction of their own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heatpulse.errors import InputError
from heatpulse.fitting.onset import Onset
from heatpulse.fitting.step_response import Curve
from heatpulse.result import Check, Result, Window

# For a curve with a `start_range`, the result's `fit` holds the `start` that is found and its `start_u`.
Fit = Callable[[Curve, Window | None], Result]

# In intervals between samples: how far before the first the step is looked for, and the most doubt that will do.
_REACH = 3.0
# In intervals too: a step that is found this near a likely time, beyond its uncertainty, is taken to be at it.
_SLACK = 0.1
# In its uncertainties: how near the step must be to the table's own zero, and to a sample, to be taken as there.
_NEAR_ZERO, _NEAR_SAMPLE = 4, 3
# A slow start passes for baseline, so the step is looked for this share of the run before the onset.
_SLOW_START = 0.2


def fit_from_onset(curve: Curve, onset: Onset, fit: Fit, window: Window | None) -> Result:
    """The fit from the step's own time, with that time's doubt in it. A step that does not show raises InputError."""
    unknown = InputError(
        f"{curve.name} does not show when the heating began; give that time with --start (a clock's first row is 0)"
    )
    # With no cold value to go by, an earlier start and a larger change fit almost equally well.
    if onset.time < curve.times[0]:
        raise unknown
    first, interval = float(curve.times[0]), float(np.median(np.diff(curve.times)))
    lowest = max(first - _REACH * interval, onset.time - _SLOW_START * float(curve.times[-1] - onset.time))
    span = (lowest - onset.time, onset.latest - onset.time + interval)
    found = fit(replace(curve, times=curve.times - onset.time, start_range=span), None).fit
    origin, u = onset.time + found["start"], found["start_u"]
    if onset.has_zero and abs(origin) < _NEAR_ZERO * u + _SLACK * interval:
        return fit(curve, window)
    if not u < _REACH * interval or origin - lowest < _SLACK * interval:
        raise unknown
    # Most loggers start the heating with a sample. If this one seems to have, the exact time is the better.
    whole = first + round((origin - first) / interval) * interval
    if abs(whole - origin) < _NEAR_SAMPLE * u + _SLACK * interval:
        origin, u = whole, math.hypot(u, whole - origin)
    result = fit(replace(curve, times=np.round(curve.times - origin, 9), start_uncertainty=u), window)
    words = f"the heating is found to begin {origin - first:.4g} s from the first row; --start overrides that"
    return replace(result, checks=[*result.checks, Check("start", "ok", words)])
