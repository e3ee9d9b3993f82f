"""A plane-source run as a few points of temperature rise, gathered while its record is written.

A 32-bit float cannot hold a resistance to a microkelvin, so everything is worked out from differences.
"""

import math
import struct
from array import array
from time import ticks_diff

from heatpulse_firmware.drivers.max31856 import KELVIN_PER_COUNT, ZERO_CELSIUS

_HEATING_BINS = 120
_BASELINE_BINS = 12


class Bins:
    """Sums over equal steps in the root of time, which follow a transient's fast start."""

    def __init__(self, count: int, duration: float) -> None:
        self.counts, self.roots, self.values = (array("f", bytes(4 * count)) for _ in range(3))
        self._scale = count / math.sqrt(duration)

    def add(self, time: float, value: int) -> None:
        root = math.sqrt(time)
        index = min(int(root * self._scale), len(self.counts) - 1)
        self.counts[index] += 1
        self.roots[index] += root
        self.values[index] += value

    def points(self) -> list[tuple[float, float, float]]:
        """Each one's time, mean and count."""
        return [((r / n) ** 2, v / n, n) for n, r, v in zip(self.counts, self.roots, self.values) if n]


class Transient:
    def __init__(self, setup: dict) -> None:
        """`setup` comes with the stored program; docs/protocol.md lists its fields."""
        self.setup = setup
        # When the heater went on.
        self.origin: int | None = None
        self._bins = {
            setup["heating"]: Bins(_HEATING_BINS, setup["duration"]),
            setup["baseline"]: Bins(_BASELINE_BINS, setup["baseline_duration"]),
        }
        # For each step and source: the first code and its time, then the count and the sum of differences from it.
        self._sums: dict[tuple[int, str], list[int]] = {}
        self._thermocouple: float | None = None

    def add(self, step: int, source: str, time: int, data: bytes) -> None:
        if not source.startswith("adc"):
            code = struct.unpack_from(">i", data, 8)[0]
            self._thermocouple = None if code & 0xC3 else (code >> 13) * KELVIN_PER_COUNT + ZERO_CELSIUS
            return
        last = struct.unpack_from("<I", data, len(data) - 10)[0]
        bins = self._bins.get(step) if source == "adc1" else None
        sums = self._sums.get((step, source))
        for at in range(0, len(data), 10):
            code = struct.unpack_from(">i", data, at + 5)[0] >> 8
            if sums is None:
                first_time = time + ticks_diff(struct.unpack_from("<I", data, at)[0], last)
                sums = self._sums[step, source] = [code, first_time, 0, 0]
            sums[2] += 1
            sums[3] += code - sums[0]
            if bins:
                elapsed = time - sums[1] + ticks_diff(struct.unpack_from("<I", data, at)[0], last)
                bins.add(elapsed * 1e-6 + self._first_time(step), code - sums[0])

    def points(self) -> "tuple[list[tuple[float, float, float]], float, float]":
        """Times, rises and weights, less the baseline's drift; then the power, and that drift."""
        setup = self.setup
        drop, current = self._volts(setup["lead"], "adc1"), self._volts(setup["lead"], "adc2")
        lead = drop / (current / setup["current_ratio"] / setup["reference"])
        baseline, share, monitoring = self._fractions(setup["baseline"], lead)
        heating, _, power = self._fractions(setup["heating"], lead)
        background, rises = self._rises(baseline, share, lead), self._rises(heating, share, lead)
        began = (self._sums[setup["baseline"], "adc1"][1] - (self.origin or 0)) * 1e-6
        began -= self._first_time(setup["baseline"])

        def warming(time: float) -> float:
            """By the monitoring current, with the heating's own curve as the step response."""
            since_off = time - setup["baseline_duration"]
            return (_response(rises, time) - _response(rises, since_off)) * monitoring / power

        drift = _slope([(time, rise - warming(time), count) for time, rise, count in background])
        return [(t, rise - drift * t - warming(t - began), count) for t, rise, count in rises], power, drift

    def _first_time(self, step: int) -> float:
        """Of a step's first sample, from when its output went on."""
        if step != self.setup["heating"]:
            return self.setup["baseline_delay"]
        return max((self._sums[step, "adc1"][1] - (self.origin or 0)) * 1e-6 - self.setup["delay"], 1e-6)

    def _mean(self, step: int, source: str) -> float:
        first, _, count, total = self._sums[step, source]
        return first + total / count

    def _volts(self, step: int, source: str) -> float:
        zero, scale = self.setup["channels"][f"{step}{source}"]
        return (self._mean(step, source) - self._mean(zero, source)) * scale

    def _fractions(self, step: int, lead: float) -> "tuple[list[tuple[float, float, float]], float, float]":
        """The bridge's voltage over its supply, as points and as a mean; and the sensor's power."""
        setup = self.setup
        supply = self._volts(step, "adc2") / setup["supply_ratio"]
        if step == setup["heating"]:
            up, down = setup["tests"]
            swings = [self._mean(up, source) - self._mean(down, source) for source in ("adc1", "adc2")]
            supply *= setup["test_ratio"] * swings[0] / swings[1]
        zero, scale = setup["channels"][f"{step}adc1"]
        first = self._sums[step, "adc1"][0] - self._mean(zero, "adc1")
        points = [(time, (first + value) * scale / supply, n) for time, value, n in self._bins[step].points()]
        mean = self._volts(step, "adc1") / supply
        current = supply * (1 - setup["midpoint"] - mean) / (setup["reference"] + lead)
        across = supply * (setup["midpoint"] + mean) - current * lead
        return points, mean, across * (current - across / setup["divider"])

    def _rises(self, points: list, cold: float, lead: float) -> list[tuple[float, float, float]]:
        setup, rises = self.setup, []
        measured = self._thermocouple and self._thermocouple - setup["thermocouple_offset"]
        above, tcr, bend = (setup["temperature"] or measured or 293.15) - setup["tcr_temperature"], 0.0, 0.0
        for coefficient in reversed(setup["tcr"]):
            tcr, bend = tcr * above + coefficient, bend * above + tcr
        upper, rest = setup["reference"] + lead, 1 - setup["midpoint"]
        loaded = upper * (setup["midpoint"] + cold) / (rest - cold) - lead
        for time, fraction, count in points:
            change = upper * (fraction - cold) / ((rest - fraction) * (rest - cold))
            x = change / loaded / (1 - (loaded + change) / setup["divider"])
            rise = x * (1 - x * (1 / 2 - x * (1 / 3 - x / 4))) / tcr
            rises.append((time, rise * (1 - bend * rise / (2 * tcr)), count))
        return rises


def _response(rises: list, time: float) -> float:
    """Past the curve's end it goes on in ln t, as it was going."""
    if time <= 0:
        return 0.0
    before = (0.0, 0.0, 0.0)
    for point in rises:
        if point[0] >= time:
            return before[1] + (point[1] - before[1]) * (time - before[0]) / (point[0] - before[0])
        before = point
    return before[1] + (before[1] - _response(rises, 0.7 * before[0])) * math.log(time / before[0]) / -math.log(0.7)


def _slope(points: list) -> float:
    total = sum(count for _, _, count in points)
    middle = sum(time * count for time, _, count in points) / total
    moment = sum((time - middle) * value * count for time, value, count in points)
    return moment / sum((time - middle) ** 2 * count for time, _, count in points)
