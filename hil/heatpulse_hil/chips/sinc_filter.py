"""A delta-sigma converter's digital filter, applied to a signal that is known as a mean over each time step."""

import math
import operator
from collections import deque

import numpy as np

# Noise is drawn this many times a period, so that neighbouring results share it as they share the signal.
_NOISE_STEPS = 4
# The ADS1263's datasheet gives its FIR filter's bandwidth at 20 samples a second, in hertz, and its least rejection
# near 50 and 60 Hz, 94 dB.
_FIR_BANDWIDTH, _FIR_GAIN = 13.0, 2e-5


def _weight_below(x: float, order: int) -> float:
    """The share of a sinc filter's impulse response in its first x periods."""
    if x <= 0 or x >= order:
        return float(x > 0)
    if order == 1:
        return x
    total = 0.0
    for k in range(int(x) + 1):
        total += (-1) ** k * math.comb(order, k) * (x - k) ** order
    return total / math.factorial(order)


class SincFilter:
    def __init__(self, order: int, period: float, noise: float, random: np.random.Generator) -> None:
        self._order = order
        self._period = period
        self._random = random
        self._steps: deque[tuple[float, float]] = deque()
        taps = np.diff([_weight_below(k / _NOISE_STEPS, order) for k in range(order * _NOISE_STEPS + 1)])
        # For so few numbers, lists are faster than arrays.
        self._taps = (taps / np.linalg.norm(taps)).tolist()
        self._draws = random.standard_normal(len(taps)).tolist()
        self._noise = noise
        # In hertz, for noise that is white.
        self._bandwidth = float(taps @ taps) * _NOISE_STEPS / period / 2
        self.length = order * period

    def add(self, end: float, volts: float) -> None:
        self._steps.append((end, volts))

    def gain(self, frequency: float) -> float:
        """For a sine, whose phase is then that at the middle of the window."""
        angle = math.pi * frequency * self._period
        return (math.sin(angle) / angle) ** self._order

    def result(self, end: float, noise_density: float = 0.0) -> float:
        """The output for the window that closes at `end`. The input's own noise is in V/√Hz."""
        start = end - self.length
        while len(self._steps) > 1 and self._steps[0][0] <= start:
            self._steps.popleft()
        total = covered = 0.0
        for step_end, volts in self._steps:
            weight = _weight_below((step_end - start) / self._period, self._order)
            total += (weight - covered) * volts
            covered = weight
        self._draws = self._draws[_NOISE_STEPS:] + self._random.standard_normal(_NOISE_STEPS).tolist()
        noise = math.sqrt(self._noise**2 + noise_density**2 * self._bandwidth)
        return total / covered + noise * sum(map(operator.mul, self._taps, self._draws))


class FirFilter(SincFilter):
    """Its taps are not published. It settles within a period, so a slow signal sees the mean over one."""

    def __init__(self, period: float, noise: float, random: np.random.Generator) -> None:
        super().__init__(1, period, noise, random)
        self._bandwidth = _FIR_BANDWIDTH

    def gain(self, frequency: float) -> float:
        """For the mains alone."""
        return _FIR_GAIN
