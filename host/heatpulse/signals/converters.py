"""Codes to volts and kelvin, and data-ready times to the times that the samples describe."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatpulse.arrays import Array
from heatpulse.records.run import Run
from heatpulse.records.samples import Samples
from heatpulse.signals.instrument import Instrument
from heatpulse.units import ZERO_CELSIUS

_FULL_SCALE = 2.0**31
# An overdriven ADS1263 can stop short of its top code.
_CLIPPED = 0x76000000
# In the status byte: the reference is low, or the amplifier's output is at a rail or over range.
_ADC1_ALARMS = 0x1E
# The first filter stage's delay (0.15 to 0.19 ms) and the interrupt's latency.
_PIPELINE_DELAY = 0.18e-3
# In the MAX31856's fault register: out of range, over or under voltage, or open.
_THERMOCOUPLE_FAULTS = 0xC3
# In seconds: half of a conversion.
_THERMOCOUPLE_DELAY = 0.05
# With fewer, they lie too close together to show a drift.
_FEWEST_ZEROS = 4


@dataclass(frozen=True)
class Signal:
    # Seconds from the origin that was asked for.
    times: Array
    values: Array
    # How many samples were out of range or faulty. They are left out.
    spoiled: int


class Converters:
    """A run's signals. Steps labelled `zero` give the offsets, and two labelled `test` give ADC2's gain."""

    def __init__(self, run: Run) -> None:
        assert run.header is not None
        self.run = run
        self.instrument = Instrument.from_message(run.header)
        # The corrections that were wanted, but whose samples are missing.
        self.uncorrected: set[str] = set()

    def volts(self, step: int, source: str, origin: int = 0, first_block: int = 0) -> Signal:
        """A converter's input, corrected for offset and gain. `origin` is in the board's microseconds."""
        return self.to_volts(self.run.samples(step, source, first_block), step, source, origin)

    def to_volts(self, samples: Samples, step: int, source: str, origin: int) -> Signal:
        signal = self._uncorrected_volts(samples, step, source, origin)
        setup, offset = self.run.steps[step][source], 0.0
        if zeros := self._zeros.get(_setting(source, setup)):
            # An offset drifts, so a sample between two zeros has what lies between them.
            times, volts = np.transpose(zeros)
            offset = np.interp(signal.times + origin * 1e-6, times, volts)
        else:
            self.uncorrected.add(f"the {setup['channel']} channel's offset")
        scale = self._adc2_scales.get(setup["gain"], 1.0) if source == "adc2" else 1.0
        return Signal(signal.times, (signal.values - offset) * scale, signal.spoiled)

    def offset_drift(self, step: int, source: str) -> float | None:
        """In V/s, thermal EMF included: from the zeros that surround this step and its like, if there are enough."""
        zeros = self._zeros.get(_setting(source, self.run.steps[step][source]), [])
        if len(zeros) < _FEWEST_ZEROS:
            return None
        times, volts = np.transpose(zeros)
        return float(np.polyfit(times - times[0], volts, 1)[0])

    def kelvin(self, step: int, source: str, origin: int = 0, first_block: int = 0) -> Signal:
        samples = self.run.samples(step, source, first_block)
        code = samples.raw["code"]
        good = code & _THERMOCOUPLE_FAULTS == 0
        kelvin = (code[good] >> 13) / 128 + ZERO_CELSIUS - self.instrument.thermocouple_offset(source)
        return Signal((samples.times[good] - origin) * 1e-6 - _THERMOCOUPLE_DELAY, kelvin, int(np.sum(~good)))

    def _uncorrected_volts(self, samples: Samples, step: int, source: str, origin: int = 0) -> Signal:
        code = samples.raw["code"]
        good = (code < _CLIPPED) & (code > -_CLIPPED)
        if source == "adc1":
            good &= samples.raw["status"] & _ADC1_ALARMS == 0
        scale = self.instrument.board["converter"]["reference"] / self.run.steps[step][source]["gain"] / _FULL_SCALE
        times = (samples.times[good] - origin) * 1e-6 - filter_delay(self.run.steps[step], source)
        return Signal(times, code[good] * scale, int(np.sum(~good)))

    def _mean(self, step: int, source: str) -> float | None:
        if source not in self.run.steps[step]:
            return None
        values = self._uncorrected_volts(self.run.samples(step, source), step, source).values
        return float(np.mean(values)) if len(values) else None

    @cached_property
    def _zeros(self) -> dict[tuple[str, str, int], list[tuple[float, float]]]:
        """For each setting: when each of its zeros was read, in the board's seconds, and its volts."""
        zeros = defaultdict(list)
        for step in self.run.labelled("zero"):
            for source in self.run.steps[step].keys() & {"adc1", "adc2"}:
                signal = self._uncorrected_volts(self.run.samples(step, source), step, source)
                if len(signal.values):
                    setting = _setting(source, self.run.steps[step][source])
                    zeros[setting].append((float(signal.times.mean()), float(signal.values.mean())))
        return dict(zeros)

    @cached_property
    def _adc2_scales(self) -> dict[int, float]:
        """The factor that corrects ADC2, by gain. Both read the test voltage each way round; ADC1 is the truer."""
        steps = self.run.labelled("test")
        if len(steps) != 2:
            return {}
        means = [mean for source in ("adc1", "adc2") for step in steps if (mean := self._mean(step, source))]
        if len(means) < 4:
            self.uncorrected.add("the second converter's gain")
            return {}
        adc1_forward, adc1_back, adc2_forward, adc2_back = means
        return {self.run.steps[steps[0]]["adc2"]["gain"]: (adc1_forward - adc1_back) / (adc2_forward - adc2_back)}


def filter_delay(step: dict[str, Any], source: str) -> float:
    """The seconds from the middle of a sample's filter window to its timestamp."""
    period = 1 / step["adc1"]["rate"]
    if source == "adc1":
        return _PIPELINE_DELAY + period * (step["adc1"].get("order", 1) / 2 if period > 1e-4 else 2)
    rate = step["adc2"]["rate"]
    # ADC2's result waits, half a period on average, for ADC1's interrupt to fetch it.
    return (1 if rate == 10 else 3) / rate / 2 + period / 2


def _setting(source: str, setup: dict[str, Any]) -> tuple[str, str, int]:
    return source, setup["channel"], setup["gain"]
