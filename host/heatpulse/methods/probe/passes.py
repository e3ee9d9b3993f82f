"""A scan's readings as passes, each in one direction, and the part of them that lies in the furnace's gradient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.noise import fit_line
from heatpulse.methods.probe.model import Profile
from heatpulse.result import Window

FEWEST_POSITIONS = 12
_FEWEST_IN_A_PASS, _MOST_IN_A_PASS, _MOST_PASSES = 6, 250, 8
# Of the range: a retreat by this much is a turn, and not an encoder's jitter.
_TURN = 0.05
# Of the steepest gradient: below this, the furnace's isothermal zone has begun. No melt differs so from its solid.
FLAT = 0.18


@dataclass(frozen=True, eq=False)
class Pass:
    # Which of the profiles it belongs to.
    probe: int
    # In order of position.
    positions: Array
    temperatures: Array
    # 1 toward greater positions, −1 toward lesser ones, and 0 if the rows are in no order.
    travel: float


def travels(positions: Array) -> list[tuple[slice, float]]:
    """The rows of each pass, with its `travel`."""
    least, starts, signs, extreme = _TURN * float(np.ptp(positions)), [0], [0.0], 0
    for row, position in enumerate(positions.tolist()):
        moved = position - float(positions[extreme])
        if moved * signs[-1] > 0:
            extreme = row
        elif abs(moved) > least:
            if signs[-1]:
                starts.append(extreme + 1)
                signs.append(0.0)
            signs[-1], extreme = math.copysign(1, moved), row
    rows = [slice(*ends) for ends in pairwise([*starts, len(positions)])]
    if len(rows) > _MOST_PASSES or min(one.stop - one.start for one in rows) < _FEWEST_IN_A_PASS:
        return [(slice(None), 0.0)]
    return list(zip(rows, signs, strict=True))


def passes_within(profiles: Sequence[Profile], window: Window) -> list[Pass]:
    """The readings in the window. Too few, or ones in impossible units, are refused."""
    found = []
    for probe, profile in enumerate(profiles):
        inside = (profile.positions >= window[0]) & (profile.positions <= window[1])
        if (count := len(np.unique(profile.positions[inside]))) < FEWEST_POSITIONS:
            raise InputError(
                f"{profile.name} is cut short: it has {count} positions, and a fit needs {FEWEST_POSITIONS}"
            )
        if np.ptp(profile.positions[inside]) > 2 or profile.temperatures.min() <= 1:
            raise InputError(
                f"{profile.name} cannot be positions in metres and temperatures in kelvin; "
                "check that the columns are not swapped, and give their units, as in position_mm,temperature_C"
            )
        readings = np.column_stack([profile.positions, profile.temperatures])[inside]
        for rows, travel in travels(readings[:, 0]):
            ordered = readings[rows][np.argsort(readings[rows, 0], kind="stable")]
            size = math.ceil(len(ordered) / _MOST_IN_A_PASS)
            means = ordered[: len(ordered) // size * size].reshape(-1, size, 2).mean(axis=1)
            found.append(Pass(probe, means[:, 0], means[:, 1], travel))
    return found


def orientation(passes: Sequence[Pass]) -> float:
    """1 if position grows toward the hot zone, and else −1. Flat or contrary profiles raise InputError."""
    lines = [fit_line(one.positions, one.temperatures) for one in _longest(passes)]
    if any(abs(slope) <= 8 * u for _, slope, u in lines):
        raise InputError("the temperature is flat within its noise; check that the stage moves, and the columns")
    if len({slope > 0 for _, slope, _ in lines}) > 1:
        raise InputError("one profile rises with position and the other falls; both must use the furnace's own scale")
    return math.copysign(1, lines[0][1])


def gradient_zone(passes: Sequence[Pass], rising: float) -> Window:
    """Where every probe reads a gradient. An end that the scans do not reach is infinite."""
    low, high = -math.inf, math.inf
    for one in _longest(passes):
        reach = max(len(one.positions) // 12, 2)
        lengths = one.positions[reach:] - one.positions[:-reach]
        slopes = (
            rising * (one.temperatures[reach:] - one.temperatures[:-reach]) / np.maximum(lengths, lengths.mean() / 2)
        )
        middles, steepest = one.positions[reach:] - lengths / 2, int(np.argmax(slopes))
        flat = np.flatnonzero(slopes < FLAT * slopes[steepest])
        low = max([low, *middles[flat[flat < steepest]]])
        high = min([high, *middles[flat[flat > steepest]]])
    return float(low), float(high)


def _longest(passes: Sequence[Pass]) -> list[Pass]:
    """For each probe, the pass that reaches furthest."""
    return list({one.probe: one for one in sorted(passes, key=lambda one: np.ptp(one.positions))}.values())
