"""A table's curve as a fibre's step, with what its column of currents says of the drive."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.onset import Onset
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.fibre.parameters import Fit
from heatpulse.methods.tables import Tabled
from heatpulse.result import Check, grade

# Per kelvin, five times nickel's. Volts that are taken for ohms seem to have far more.
_LARGEST_COEFFICIENT = 0.03
_BLOCKS = 10
# As shares of the current: a change that is too small to model; and one that is left over, to warn and to fail.
_CONSTANT, _UNEXPLAINED = 2e-4, (0.002, 0.02)
# In fibres' resistances: the least that a source is taken to have, since none stands for a constant current.
_STIFFEST = 1e-6


def read_step(table: Tabled, given: Fit) -> tuple[Curve, Onset | None, dict[str, Any]]:
    """The curve of resistance, its onset if that is still to be fitted, and the fields of a `Setup` that it gives."""
    heated = table.heater(given, given.current, given.source_resistance, needs_start=True)
    curve, level = heated.curve, float(np.median(heated.curve.values))
    if heated.is_assumed and given.slope and 0 < level < abs(given.slope) / _LARGEST_COEFFICIENT:
        raise InputError(
            f"{table.source} gives no unit, and {level:.3g} ohm is too little for that --slope; "
            "if it holds volts, give --units s,V"
        )
    on = curve.times > (heated.onset.time if heated.onset else 0)
    if heated.current is None or on.sum() < _BLOCKS:
        return curve, heated.onset, {}
    drive, check = _drive(curve.values[on], heated.current[on], given.source_resistance)
    return replace(curve, checks=[*curve.checks, check]), heated.onset, drive


def _drive(ohms: Array, amperes: Array, source: float | None) -> tuple[dict[str, Any], Check]:
    """The current at the step; and, where it falls as 1/(R + source), the source's resistance."""
    resistances, currents = (np.array([b.mean() for b in np.array_split(one, _BLOCKS)]) for one in (ohms, amperes))
    if source is None and np.ptp(resistances) > 0:
        slope, level = np.polyfit(resistances, 1 / currents, 1)
        if slope * np.ptp(resistances) * currents.mean() > _CONSTANT:
            source = max(float(level / slope), _STIFFEST * float(ohms[0]))
    # What each block's current says that it was at the step.
    at_step = currents * (resistances + source) / (ohms[0] + source) if source else currents
    current, left = float(at_step.mean()), float(np.ptp(at_step) / at_step.mean())
    words = f"the table's current is {current * 1e3:.5g} mA" + (
        f", from a source of {source:.3g} ohm" if source else ""
    )
    if (verdict := grade(left, *_UNEXPLAINED)) != "ok":
        words += f", but varies by {left:.2%} in a way that the model lacks; hold it constant"
    return {"current": current} | ({"source_resistance": source} if source else {}), Check("current", verdict, words)
