"""The bridge's equations, forward and inverse: Malinarič's Eqs. 6 and 7, with the leads and the dividers' loading.

The supply lies across two halves. The live half is the reference resistor, a lead, the sensor and its other lead.
The fixed half is four resistors, whose midpoint the converter holds at the middle of its own supply.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from heatpulse.arrays import Array
from heatpulse.signals.converters import Converters, Signal
from heatpulse_protocol.program import mode_of

Value = TypeVar("Value", float, Array)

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

    def loaded(self, resistance: float) -> float:
        """A sensor in parallel with its divider."""
        return resistance * self.sensor_divider / (resistance + self.sensor_divider)

    def live_half(self, resistance: float, lead: float) -> float:
        return self.reference + 2 * lead + self.loaded(resistance)

    def supply_share(self, resistance: float, lead: float, series: float) -> float:
        """How much of the drive reaches the bridge through `series` ohms."""
        return 1 / (1 + series * (1 / self.live_half(resistance, lead) + 1 / self.fixed_half))

    def supply_for(self, through: float, resistance: float, lead: float) -> float:
        """The supply that sends this current through the sensor itself."""
        return through * resistance / self.loaded(resistance) * self.live_half(resistance, lead)

    def source_resistance(self, lead: float, series: float) -> float:
        """Of the rest of the circuit, as the sensor sees it when it is driven through a small `series` resistance."""
        return self.loaded(self.live_half(0, lead) + series)

    def apparent(self, resistance: float, lead: float) -> float:
        """What the bridge's balance says of a resistance, if the lead in each arm is not allowed for."""
        return (resistance + lead) * self.reference / (self.reference + lead)

    def pins(self, supply: float, resistance: float, lead: float) -> dict[str, tuple[float, float]]:
        """For each channel of the modes, the voltages of its two pins from the fixed half's midpoint."""
        current = supply / self.live_half(resistance, lead)
        across = current * self.loaded(resistance)
        top = across + current * lead - supply * self.midpoint
        above_lead = top + current * lead
        return {
            "bridge": (top, 0.0),
            "supply": (supply * self.supply_ratio / 2, -supply * self.supply_ratio / 2),
            "sensor": (top, top - across * self.sensor_ratio),
            "current": (above_lead + current * self.reference * self.current_ratio, above_lead),
        }

    def current(self, volts: Value) -> Value:
        """In the live half, from the `current` channel."""
        return volts / self.current_ratio / self.reference

    def from_balance(self, volts: Array, supply: Array | float, lead: float) -> tuple[Array, Array]:
        """The live half's current and the voltage across the sensor, from the `bridge` channel."""
        top = volts + supply * self.midpoint
        current = (supply - top) / (self.reference + lead)
        return current, top - current * lead

    def through(self, current: Value, across: Value) -> Value:
        """The part of the live half's current that the sensor's divider leaves to the sensor."""
        return current - across / self.sensor_divider


@dataclass(frozen=True)
class Levels:
    """The bridge's channels, in volts at the converter, and what they say of the circuit."""

    volts: dict[str, float]
    network: Network

    @property
    def supply(self) -> float:
        return self.volts["supply"] / self.network.supply_ratio

    @property
    def across_sensor(self) -> float:
        return self.volts["sensor"] / self.network.sensor_ratio

    @property
    def across_reference(self) -> float:
        return self.volts["current"] / self.network.current_ratio

    @property
    def current(self) -> float:
        return self.network.current(self.volts["current"])

    @property
    def resistance(self) -> float:
        return self.across_sensor / self.network.through(self.current, self.across_sensor)

    @property
    def lead_resistance(self) -> float:
        return self.volts["lead"] / self.current


class Bridge:
    """Reads the sensor in a run's steps."""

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

    def at_steady_drive(self, volts: Array, supply_volts: float) -> tuple[Array, Array]:
        """The sensor's resistance and current, from the `bridge` channel and the mean of the `supply` channel.

        That keeps ADC2's noise out. The supply then moves only by the drop across the heater's switch.
        """
        network, lead = self.network, self.lead_resistance
        switch = self._converters.instrument.board["drive"]["switch_resistance"]
        mean_supply = supply_volts / network.supply_ratio
        current, _ = network.from_balance(volts, mean_supply, lead)
        feedback = switch * (1 - network.midpoint) / (network.reference + lead)
        supply = mean_supply - switch * (current - current.mean()) / (1 + feedback)
        current, across = network.from_balance(volts, supply, lead)
        through = network.through(current, across)
        return across / through, through

    def _combine(self, step: int, first: Signal, second: Signal, spoiled: int) -> Reading:
        if not len(second.values):
            return Reading(np.empty(0), np.empty(0), np.empty(0), spoiled)
        network = self.network
        other = np.interp(first.times, second.times, second.values)
        with np.errstate(divide="ignore", invalid="ignore"):
            if mode_of(self._run.steps[step]) == "bridge":
                current, across = network.from_balance(first.values, other / network.supply_ratio, self.lead_resistance)
            else:
                current, across = network.current(other), first.values / network.sensor_ratio
            through = network.through(current, across)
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
