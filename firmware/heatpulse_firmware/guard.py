"""Bounds the outputs in power and temperature, from the samples alone."""

from time import ticks_diff, ticks_us

from heatpulse_firmware.drivers.max31856 import KELVIN_PER_COUNT, ZERO_CELSIUS
from heatpulse_firmware.errors import Fault, Trip
from heatpulse_firmware.stream import Stream
from heatpulse_protocol.program import mode_of

_FULL_SCALE_COUNTS = 1 << 23
# Beyond these multiples of its cold resistance, a sensor is not hot but broken.
_SHORTED = 0.5
_OPEN = 2.0
# The ring holds more than this, so a board that cannot keep up stops heating before it loses sight.
_MOST_LAG_MS = 100
# Above the second converter's offset and noise, as the supply's divider enlarges them.
_FAINT_VOLTS = 0.01
# A sensor that has come loose warms at its power over its own heat capacity. This share of that counts.
_LOOSE = 0.3
_SLOPE_US = 20_000


class Guard:
    """Works to a percent or so, in 32-bit floats; the host does the exact sums."""

    def __init__(self, board: dict, program: dict) -> None:
        self._load = program.get("load") or dict(board["sensor"], tcr=board["sensor"]["tcr"][0])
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
        self.begin_pulse()

    def begin_pulse(self) -> None:
        self._earlier: tuple[int, float] | None = None
        self._slowest = 1e9
        self._quickened = False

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
                    volts, most = self._volts(step, stream), self._volts_per_count * _FULL_SCALE_COUNTS
                    most /= step[name]["gain"]
                    detail = (
                        f"the {step[name]['channel']} channel {complaint}, at {volts:.3g} of {most:.3g} V: "
                        "the sensor is open, shorted or too hot"
                    )
                    # The monitoring current can harm nothing.
                    raise Trip("out_of_range", detail, volts, most) if output == "heater" else Fault("range", detail)
            elif output != "monitor":
                if complaint:
                    raise Fault("thermocouple_fault", f"thermocouple {name} {complaint}")
                kelvin = stream.source.counts(stream.latest) * KELVIN_PER_COUNT + ZERO_CELSIUS
                self._bound("thermocouple", kelvin, "over_temperature", f"thermocouple {name}", "K")
        if output == "heater" and streams["adc1"].current:
            self._check_sensor(step, streams, drive)

    def check_off(self, step: dict, streams: dict[str, Stream], drive: float, monitoring: bool) -> None:
        """Raises a fault if the samples show a current that the heater's switch should have stopped."""
        stream = streams.get("adc2")
        if not (stream and stream.current and drive):
            return
        channel, volts = step["adc2"]["channel"], self._volts(step, stream)
        if monitoring:
            # Even across an open sensor, the series resistor leaves the bridge under two thirds of the drive.
            if channel == "supply":
                self._require_off(volts * self._supply_scale, 0.9 * drive)
        elif channel in ("supply", "current"):
            scale = self._supply_scale if channel == "supply" else self._current_scale
            self._require_off(volts * scale, 0 if stream.source.complaint(stream.latest) else 0.1 * drive)

    def prove_off(self, supply_counts: int, drive: float) -> None:
        """The same, from a reading of the supply at unit gain with every switch open."""
        self._require_off(supply_counts * self._volts_per_count * self._supply_scale, drive / 2)

    def _require_off(self, volts: float, most: float) -> None:
        if volts > most + _FAINT_VOLTS:
            detail = f"the heater's switch is stuck on: the bridge has {volts:.3g} V, and should have next to none"
            raise Trip("switch_stuck", detail, volts, 0.0)

    def _check_sensor(self, step: dict, streams: dict[str, Stream], drive: float) -> None:
        first, is_bridge = self._volts(step, streams["adc1"]), mode_of(step) == "bridge"
        # ADC2's first result comes late. Until then the drive's setting stands in for it.
        second = self._volts(step, streams["adc2"]) if streams["adc2"].current else None
        if is_bridge:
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
        cold, resistance = self._load["resistance"], across_sensor / max(current, 1e-9)
        if not _SHORTED * cold < resistance < _OPEN * cold:
            state = "shorted" if resistance < cold else "open"
            detail = f"the sensor is {state}: it has {resistance:.3g} ohms, not {cold:.3g}"
            raise Trip("sensor_" + state, detail, resistance, cold)
        power = across_sensor * current
        self._bound("power", power, "over_power", "the sensor's power", "W")
        kelvin = self._load["temperature"] + (resistance / cold - 1) / self._load["tcr"]
        self._bound("temperature", kelvin, "over_temperature", "the sensor", "K")
        # In comparative mode the stand-in is too coarse to measure a rise from.
        if second is not None or is_bridge:
            self._coolest = kelvin if self._coolest is None else min(kelvin, self._coolest)
            self._bound("rise", kelvin - self._coolest, "over_temperature", "the sensor's temperature rise", "K")
        if second is not None and "heat_capacity" in self._load:
            # Several times each converter's noise.
            one = (6e-5 / step["adc1"]["gain"] + 6e-6) * (1 if step["adc1"]["rate"] > 400 else 0.3)
            two = 7e-4 / step["adc2"]["gain"] + 3e-5
            noise = 2 * (one + two * abs(first) / supply) if is_bridge else 5 * one + two  # pyright: ignore[reportPossiblyUnboundVariable]
            self._check_contact(streams["adc1"].stamp(), kelvin, power, noise / abs(across_sensor * self._load["tcr"]))

    def _check_contact(self, ticks: int, kelvin: float, power: float, noise: float) -> None:
        """Under a steady power, a sensor in its specimen warms ever more slowly."""
        if self._earlier:
            elapsed = ticks_diff(ticks, self._earlier[0])
            if elapsed < _SLOPE_US:
                return
            slope, blur = (kelvin - self._earlier[1]) * 1e6 / elapsed, noise * 1e6 / elapsed
            # At the slowest rate there is no time for a second interval, and the filter shows only part of the first.
            is_slow = elapsed > 2 * _SLOPE_US
            loose = _LOOSE * power / self._load["heat_capacity"] * (0.4 if is_slow else 1)
            quickened = slope - self._slowest > blur + loose
            if quickened and (self._quickened or is_slow):
                detail = f"the sensor is loose or heated from outside: {slope:.3g} K/s, after {self._slowest:.2g} K/s"
                raise Trip("sensor_detached", detail, slope, self._slowest)
            self._quickened, self._slowest = quickened, min(self._slowest, max(slope, 0.0))
        self._earlier = (ticks, kelvin)

    def _volts(self, step: dict, stream: Stream) -> float:
        return stream.source.counts(stream.latest) * self._volts_per_count / step[stream.source.name]["gain"]

    def _bound(self, limit: str, value: float, code: str, subject: str, unit: str) -> None:
        most = self._limits[limit]
        if value > most:
            raise Trip(code, f"{subject} reached {value:.4g} {unit}; the limit is {most:.4g} {unit}", value, most)
