"""Bounds the outputs in power and temperature, from the samples alone."""

from time import ticks_diff, ticks_us

from heatpulse_firmware.drivers.max31856 import KELVIN_PER_COUNT, ZERO_CELSIUS
from heatpulse_firmware.errors import Fault
from heatpulse_firmware.stream import Stream
from heatpulse_protocol.program import mode_of

_FULL_SCALE_COUNTS = 1 << 23
# Beyond these multiples of its cold resistance, a sensor is not hot but broken.
_SHORTED = 0.5
_OPEN = 2.0
# The ring holds more than this, so a board that cannot keep up stops heating before it loses sight.
_MOST_LAG_MS = 100


class Guard:
    """Works to a percent or so, in 32-bit floats; the host does the exact sums."""

    def __init__(self, board: dict, program: dict) -> None:
        sensor = board["sensor"]
        nominal = {"resistance": sensor["resistance"], "temperature": sensor["temperature"], "tcr": sensor["tcr"][0]}
        self._load = program.get("load", nominal)
        self._limits = dict(board["limits"], **program.get("limits", {}))
        self._volts_per_count = board["converter"]["reference"] / _FULL_SCALE_COUNTS
        ohms = board["resistors"]
        self._reference = 1 / (1 / ohms["reference"] + 1 / (ohms["current_tap"] + ohms["current_drop"]))
        self._sensor_divider = ohms["sensor_tap"] + ohms["sensor_drop"]
        inner = ohms["upper_inner"] + ohms["lower_inner"]
        self._supply_scale = 1 + (ohms["upper_outer"] + ohms["lower_outer"]) / inner
        self._sensor_scale = 1 + ohms["sensor_drop"] / ohms["sensor_tap"]
        self._current_scale = 1 + ohms["current_drop"] / ohms["current_tap"]
        self._coolest: float | None = None

    def check(self, step: dict, streams: dict[str, Stream], drive: float) -> None:
        """Raises a fault unless the step's output may stay on."""
        output = step["output"]
        for name, stream in streams.items():
            if not stream.accepted:
                continue
            age_ms = ticks_diff(ticks_us(), stream.stamp()) // 1000
            if age_ms > 2 * stream.source.period_ms + _MOST_LAG_MS:
                raise Fault("overloaded", f"the guard is {age_ms} ms behind {name}'s samples; use a lower rate")
            complaint = stream.source.complaint(stream.latest)
            if name in step:
                if complaint and output != "auxiliary":
                    raise Fault(
                        "out_of_range",
                        f"the {step[name]['channel']} channel {complaint}: "
                        "the sensor is open, shorted or too hot, or a switch is stuck",
                    )
            elif output != "monitor":
                if complaint:
                    raise Fault("thermocouple_fault", f"thermocouple {name} {complaint}")
                kelvin = stream.source.counts(stream.latest) * KELVIN_PER_COUNT + ZERO_CELSIUS
                self._bound("thermocouple", kelvin, "over_temperature", f"thermocouple {name}", "K")
        if output == "heater" and streams["adc1"].current:
            self._check_sensor(step, streams, drive)

    def _check_sensor(self, step: dict, streams: dict[str, Stream], drive: float) -> None:
        first = self._volts(step, streams["adc1"])
        # ADC2's first result comes late. Until then the drive's setting stands in for it.
        second = self._volts(step, streams["adc2"]) if streams["adc2"].current else None
        if mode_of(step) == "bridge":
            supply = drive if second is None else second * self._supply_scale
            across_sensor = supply / 2 + first
            across_reference = supply - across_sensor
        else:
            across_sensor = first * self._sensor_scale
            across_reference = drive - across_sensor if second is None else second * self._current_scale
        if across_sensor + across_reference < drive / 2:
            supply = across_sensor + across_reference
            raise Fault("no_drive", f"the bridge has {supply:.3f} V of the {drive:.3f} V that were set")
        current = across_reference / self._reference - across_sensor / self._sensor_divider
        cold = self._load["resistance"]
        if across_sensor >= _OPEN * cold * current:
            raise Fault("sensor_open", f"the sensor is open: it has over twice its {cold:.2f} ohms")
        resistance = across_sensor / current
        if resistance < _SHORTED * cold:
            raise Fault("sensor_shorted", f"the sensor is shorted: it has {resistance:.2f} ohms, not {cold:.2f}")
        self._bound("power", across_sensor * current, "over_power", "the sensor's power", "W")
        kelvin = self._load["temperature"] + (resistance / cold - 1) / self._load["tcr"]
        self._bound("temperature", kelvin, "over_temperature", "the sensor", "K")
        # In comparative mode the stand-in is too coarse to measure a rise from.
        if second is not None or mode_of(step) == "bridge":
            self._coolest = kelvin if self._coolest is None else min(kelvin, self._coolest)
            self._bound("rise", kelvin - self._coolest, "over_temperature", "the sensor's temperature rise", "K")

    def _volts(self, step: dict, stream: Stream) -> float:
        return stream.source.counts(stream.latest) * self._volts_per_count / step[stream.source.name]["gain"]

    def _bound(self, limit: str, value: float, code: str, subject: str, unit: str) -> None:
        if value > self._limits[limit]:
            raise Fault(code, f"{subject} reached {value:.4g} {unit}; the limit is {self._limits[limit]:.4g} {unit}")
