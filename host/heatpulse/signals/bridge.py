"""Volts to the sensor's resistance and power: Malinarič's Eqs. 6 and 7, with the dividers' loading."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatpulse.arrays import Array
from heatpulse.signals.converters import Converters, Signal
from heatpulse_protocol.program import mode_of

# Enough of ADC2's blocks to span ADC1's latest, in a live view.
_RECENT_BLOCKS = 4


@dataclass(frozen=True)
class Reading:
    # Seconds from the origin that was asked for.
    times: Array
    resistance: Array
    power: Array
    spoiled: int


class Network:
    """The resistors around the sensor."""

    def __init__(self, ohms: dict[str, float]) -> None:
        inner = ohms["upper_inner"] + ohms["lower_inner"]
        self.fixed_half = ohms["upper_outer"] + inner + ohms["lower_outer"]
        self.midpoint = (ohms["lower_inner"] + ohms["lower_outer"]) / self.fixed_half
        self.sensor_divider = ohms["sensor_tap"] + ohms["sensor_drop"]
        current_divider = ohms["current_tap"] + ohms["current_drop"]
        self.reference = 1 / (1 / ohms["reference"] + 1 / current_divider)
        self.series = ohms["series"]
        # What each channel reads, per volt of the quantity behind it.
        self.supply_ratio = inner / self.fixed_half
        self.sensor_ratio = ohms["sensor_tap"] / self.sensor_divider
        self.current_ratio = ohms["current_tap"] / current_divider

    def current(self, volts: Array) -> Array:
        return volts / self.current_ratio / self.reference


class Bridge:
    def __init__(self, converters: Converters) -> None:
        self._converters = converters
        self._run = converters.run
        self.network = Network(converters.instrument.resistors)

    def read(self, step: int, origin: int = 0, first_block: int = 0) -> Reading:
        """With `first_block`, only the newest samples are read, at a cost that does not grow with the run."""
        first = self._converters.volts(step, "adc1", origin, first_block)
        new_blocks = len(self._run.blocks.get((step, "adc1"), ())) - first_block
        second = self._converters.volts(step, "adc2", origin, -(new_blocks + _RECENT_BLOCKS) if first_block else 0)
        return self._combine(step, first, second, first.spoiled + second.spoiled)

    def pieces(self, step: int, origin: int) -> Iterator[Reading]:
        """A stretch at a time, so that a long run needs little memory."""
        second = self._converters.volts(step, "adc2", origin)
        for number, samples in enumerate(self._run.pieces(step, "adc1")):
            first = self._converters.to_volts(samples, step, "adc1", origin)
            yield self._combine(step, first, second, first.spoiled + second.spoiled * (number == 0))

    def _combine(self, step: int, first: Signal, second: Signal, spoiled: int) -> Reading:
        if not len(second.values):
            return Reading(np.empty(0), np.empty(0), np.empty(0), spoiled)
        network = self.network
        other = np.interp(first.times, second.times, second.values)
        with np.errstate(divide="ignore", invalid="ignore"):
            if mode_of(self._run.steps[step]) == "bridge":
                supply = other / network.supply_ratio
                below = first.values + supply * network.midpoint
                current = (supply - below) / (network.reference + self.lead_resistance)
                across = below - current * self.lead_resistance
            else:
                current, across = network.current(other), first.values / network.sensor_ratio
            through = current - across / network.sensor_divider
            return Reading(first.times, across / through, across * through, spoiled)

    @cached_property
    def lead_resistance(self) -> float:
        """Of one lead: from the run's own `lead` step, or else from the calibration."""
        for step in self._run.labelled("lead"):
            drop, current = (self._converters.volts(step, source).values for source in ("adc1", "adc2"))
            if len(drop) and len(current) and np.mean(current) > 0:
                return float(np.mean(drop) / np.mean(self.network.current(current)))
        if "lead_resistance" not in self._converters.instrument.calibration:
            self._converters.uncorrected.add("the leads' resistance")
        return self._converters.instrument.calibration.get("lead_resistance", 0.0)
