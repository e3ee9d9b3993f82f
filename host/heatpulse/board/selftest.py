"""Tests a board part by part. A test whose own ground has failed is left out, so the last failure is the cause."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from heatpulse.board.channels import (
    Levels,
    fitted_thermocouples,
    mean_volts,
    read_housekeeping,
    read_levels,
    read_thermocouples,
    run_steps,
    sample,
)
from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError
from heatpulse.fitting.noise import white_noise
from heatpulse.result import Check, grade
from heatpulse.signals.bridge import Network
from heatpulse.signals.instrument import Instrument
from heatpulse.units import ZERO_CELSIUS

# Low enough that an open sensor leaves every input in range.
_MONITOR_VOLTS = 5.0
_PULSE_POWER = 5e-3
# At 20 samples a second and gain 32: the datasheet's 26 nV, with the resistors' own noise.
_EXPECTED_NOISE = 32e-9


@dataclass
class SelfTest:
    client: Client
    # In volts RMS, once it has been measured.
    noise: float | None = None
    _levels: Levels | None = field(default=None, init=False)

    def checks(self) -> Iterator[Check]:
        self._instrument = Instrument.from_message(self.client.info)
        self._network = Network(self._instrument.resistors)
        for test in (self._chips, self._converter, self._thermocouples, self._switches_off, self._bridge, self._heater):
            try:
                found = list(test())
            except InstrumentError as error:
                found = [Check(test.__name__.strip("_"), "failed", str(error))]
            yield from found
            if any(check.level == "failed" for check in found):
                return

    def _chips(self) -> Iterator[Check]:
        for chip, part, wires in (
            ("converter", "ADS1263", ("spi_sck", "spi_mosi", "spi_miso", "converter_select")),
            ("dac", "MCP4725", ("i2c_sda", "i2c_scl")),
        ):
            if problem := self.client.info["chips"][chip]:
                yield Check(chip, "failed", f"{problem}; check its supplies and {self._pins(*wires)}")
            else:
                yield Check(chip, "ok", f"the {part} answers")

    def _converter(self) -> Iterator[Check]:
        try:
            found = read_housekeeping(self.client)
        except InstrumentError as error:
            yield Check("data_ready", "failed", f"{error}; check {self._pins('converter_ready')}")
            return
        supply = found["analog_supply"]
        level = "ok" if 4.75 <= supply <= 5.25 else "failed"
        yield Check("analog_supply", level, f"AVDD is {supply:.2f} V; it must be from 4.75 to 5.25 V")
        signal = run_steps(self.client, [sample("bridge", 3.0, 32, 20)]).volts(0, "adc1")
        if signal.spoiled:
            yield Check(
                "noise", "failed", "the idle bridge is out of range; check AIN0, AIN1 and AIN1's link to AINCOM"
            )
            return
        self.noise = white_noise(signal.values)
        # The bridge's sensitivity at 20 mW, and eight samples to 0.4 s.
        sensor = self._instrument.sensor
        kelvin = self.noise / math.sqrt(8) / (math.sqrt(0.02 * sensor["resistance"]) / 2 * sensor["tcr"][0])
        ratio = self.noise / _EXPECTED_NOISE
        message = f"{self.noise * 1e9:.0f} nV RMS at 20 samples a second, or {kelvin * 1e6:.1f} µK at 20 mW and 0.4 s"
        remedy = f"; {ratio:.0f} times too high: check the shielding and the analog supply" if ratio > 2 else ""
        yield Check("noise", grade(ratio, 2, 20), message + remedy)

    def _thermocouples(self) -> Iterator[Check]:
        """Only some methods need them, so none of this stops the test."""
        for name in self._instrument.board["thermocouples"]:
            if name not in fitted_thermocouples(self.client):
                problem = self.client.info["chips"][name]
                yield Check(name, "warning", f"{problem}; if it is fitted, check {self._pins(name + '_select')}")
                continue
            try:
                kelvin = read_thermocouples(self.client, [name], "K", 0.5)[name]
            except InstrumentError as error:
                yield Check(name, "warning", f"{error}; check {self._pins(name + '_ready')}")
                continue
            if math.isnan(kelvin):
                yield Check(name, "warning", "the amplifier answers, but its thermocouple is open or out of range")
            else:
                yield Check(name, "ok", f"{kelvin - ZERO_CELSIUS:.2f} °C, as type K")

    def _switches_off(self) -> Iterator[Check]:
        drive = self._pulse_volts
        steps = [sample("supply", 0.2, label="zero"), {"op": "drive", "volts": drive}, sample("supply", 0.2)]
        try:
            share = abs(mean_volts(run_steps(self.client, steps), 2)) / self._network.supply_ratio / drive
        except InstrumentError as error:
            if "stuck" not in str(error):
                raise
            share = 1.0
        if not share < 0.2 * self._monitor_share:
            switch = "monitor" if share < 3 * self._monitor_share else "heater"
            message = f"the {switch} switch conducts while it is off; check its transistor and {self._pins(switch)}"
            yield Check("switches_off", "failed", message)
        else:
            yield Check("switches_off", "ok", "no current flows while the switches are off")

    def _bridge(self) -> Iterator[Check]:
        levels = read_levels(self.client, _MONITOR_VOLTS, 1, 0.2)
        if problem := self._bridge_problem(levels):
            yield Check(problem[0], "failed", problem[1])
            return
        self._levels = levels
        yield Check("wiring", "ok", "the five bridge channels agree with one another")
        mismatch = max(levels.resistance / self._network.reference, self._network.reference / levels.resistance)
        remedy = "" if mismatch <= 1.4 else f"; match the {self._network.reference:.4g} ohm reference resistor to it"
        yield Check("sensor", grade(mismatch, 1.4), f"{levels.resistance:.4g} ohms{remedy}")
        share = levels.lead_resistance / levels.resistance
        yield Check("leads", grade(share, 0.1), f"{levels.lead_resistance:.3g} ohms each")

    def _bridge_problem(self, levels: Levels) -> tuple[str, str] | None:
        expected = _MONITOR_VOLTS * self._monitor_share
        # Each channel as a share of the supply that a matched sensor would give.
        seen = {
            "supply": levels.supply / expected,
            "sensor": levels.across_sensor / expected,
            "current": levels.across_reference / expected,
            "lead": levels.volts["lead"] / expected,
        }
        bridge = levels.volts["bridge"] / expected
        if all(abs(share) < 0.02 for share in seen.values()):
            return self._no_current()
        if seen["supply"] > 10 and abs(seen["current"]) < 0.01 * seen["supply"]:
            return "sensor", "the sensor is open; check it and its current leads"
        if abs(seen["sensor"]) < 0.02 and bridge < -0.4 * seen["supply"] < 0:
            return "sensor", "the sensor is shorted"
        for channel, share in seen.items():
            if not share > (-0.001 if channel == "lead" else 0.02):
                state = (
                    "negative, so its inputs are swapped" if share < -0.001 else "nothing, so an input is not connected"
                )
                return "wiring", f"the {channel} channel reads {state}; check {self._inputs(channel)}"
        parts = seen["sensor"] + seen["current"] + 2 * seen["lead"]
        if not abs(parts / seen["supply"] - 1) < 0.02:
            return "wiring", "the supply is not the sum of the arms; check the dividers' resistors and AIN2 to AIN6"
        if not abs(seen["sensor"] + seen["lead"] - parts * self._network.midpoint - bridge) < 0.02 * parts:
            return "wiring", f"the bridge disagrees with its arms; check its fixed half and {self._inputs('bridge')}"
        series = (_MONITOR_VOLTS - levels.supply) / (levels.current + levels.supply / self._network.fixed_half)
        if not abs(series / self._network.series - 1) < 0.1:
            return "drive", (
                f"the monitoring current is {self._network.series / series:.2f} times what it should be; "
                "check the series and reference resistors, and the drive's gain"
            )
        return None

    def _no_current(self) -> tuple[str, str]:
        try:
            self._pulse({})
        except InstrumentError:
            return "drive", (
                "neither switch passes current; check the drive's supply, its amplifier and the isolator, "
                f"and the monostable on {self._pins('keepalive')}"
            )
        return "monitor_switch", f"it passes no current; check it, the series resistor and {self._pins('monitor')}"

    def _heater(self) -> Iterator[Check]:
        assert self._levels is not None
        load = {"resistance": self._levels.resistance, "temperature": 295.0, "tcr": self._instrument.sensor["tcr"][0]}
        try:
            supply, warming = self._pulse({"load": load})
        except InstrumentError as error:
            yield Check("heater", "failed", f"{error}; check the heater switch and {self._pins('heater')}")
            return
        if not abs(supply / self._pulse_volts - 1) < 0.05:
            yield Check(
                "heater", "failed", f"the bridge gets {supply:.3f} V of {self._pulse_volts:.3f} V; check the drive"
            )
        elif warming * self._instrument.sensor["tcr"][0] > 0:
            yield Check("heater", "ok", f"a pulse of {_PULSE_POWER * 1e3:g} mW warms the sensor")
        else:
            message = f"heating does not raise the bridge; check that a sensor is fitted, and {self._inputs('bridge')}"
            yield Check("heater", "warning", message)

    def _pulse(self, program: dict[str, object]) -> tuple[float, float]:
        """The supply during a weak pulse, and how far the bridge moved beyond its noise."""
        supply = {"channel": "supply", "rate": 100, "gain": 1}
        steps = [{"op": "drive", "volts": self._pulse_volts}, sample("bridge", 0.5, 2, adc2=supply, output="heater")]
        converters = run_steps(self.client, steps, **program)
        bridge = converters.volts(1, "adc1").values
        moved = float(np.mean(bridge[-10:]) - bridge[0])
        return mean_volts(converters, 1, "adc2") / self._network.supply_ratio, moved * (abs(moved) > 2e-6)

    @property
    def _pulse_volts(self) -> float:
        return min(2 * math.sqrt(_PULSE_POWER * self._network.reference), 4.0)

    @property
    def _monitor_share(self) -> float:
        """How much of the drive reaches a matched bridge through the series resistor."""
        bridge = 1 / (0.5 / self._network.reference + 1 / self._network.fixed_half)
        return bridge / (bridge + self._network.series)

    def _pins(self, *names: str) -> str:
        return ", ".join(f"GP{self._instrument.board['pins'][name]}" for name in names)

    def _inputs(self, channel: str) -> str:
        return " and ".join(f"AIN{number}" for number in self._instrument.board["channels"][channel])
