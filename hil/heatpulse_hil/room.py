"""The room's temperature, and noise that wanders."""

import math

import numpy as np

from heatpulse_hil.conditions import Conditions

# In seconds.
_DAY, _THERMOSTAT_PERIOD = 86_400.0, 1800.0
# Assumed: the specimen lies under an insulating cover, with two lags of about 50 minutes each.
_THROUGH_COVER = 0.01
# In seconds. Processes of equal variance, one a decade, add up to 1/f noise.
_FLICKER_TIMES = np.array([0.03, 0.3, 3.0, 30.0, 300.0])


class Room:
    """Temperatures are in kelvin above those at time zero."""

    def __init__(self, conditions: Conditions, random: np.random.Generator) -> None:
        self._daily, self._cycle = conditions.daily_swing, conditions.thermostat_swing
        self._day_phase, self._cycle_phase = map(float, random.uniform(0, math.tau, 2))

    def cycle(self, time: float) -> float:
        """The thermostat's part alone."""
        return self._cycle * _swing(time / _THERMOSTAT_PERIOD, self._cycle_phase)

    def air(self, time: float) -> float:
        return self._daily * _swing(time / _DAY, self._day_phase) + self.cycle(time)

    def under_cover(self, time: float) -> float:
        return self._daily * _swing(time / _DAY, self._day_phase) + _THROUGH_COVER * self.cycle(time)


class Flicker:
    """Independent sources of 1/f noise, each with an RMS of one in a decade of frequency."""

    def __init__(self, sources: int, random: np.random.Generator) -> None:
        self._random = random
        self._states = random.standard_normal((sources, len(_FLICKER_TIMES)))

    def advance(self, duration: float) -> list[float]:
        kept = np.exp(-duration / _FLICKER_TIMES)
        self._states = self._states * kept + np.sqrt(1 - kept**2) * self._random.standard_normal(self._states.shape)
        return self._states.sum(axis=1).tolist()


def _swing(turns: float, phase: float) -> float:
    return math.sin(math.tau * turns + phase) - math.sin(phase)
