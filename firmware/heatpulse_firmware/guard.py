"""Bounds the outputs in power and temperature, from the samples alone."""

from time import ticks_diff, ticks_us

from micropython import const

from heatpulse_firmware.drivers.max31856 import KELVIN_PER_COUNT, ZERO_CELSIUS
from heatpulse_firmware.errors import Fault, Trip
from heatpulse_firmware.stream import Stream

_FULL_SCALE_COUNTS = 1 << 23
# The ring holds more than this, so a board that cannot keep up stops heating before it loses sight.
_MOST_LAG_MS = const(100)

# Beyond these multiples of its cold resistance, a sensor is not hot but broken: nickel at 20 °C would be 200 K hotter.
_SHORTED = 0.5
_OPEN = 2.0
# In amperes. It keeps an open sensor's resistance finite.
_LEAST_CURRENT = 1e-9
# A sound drive gives the bridge all but a few percent of its setting. Under this share it has failed.
_DRIVEN = 0.5

# Shares of the drive that prove the heater's switch stuck. It gives the bridge all of it, and one arm about half.
# Even across an open sensor, the series resistor leaves the bridge under two thirds; with no switch closed it has none.
_STUCK_MONITORING = 0.9
_STUCK_IDLE = 0.1
_STUCK_AT_A_GLANCE = 0.5
# Above the second converter's offset and noise, as the supply's divider enlarges them.
_FAINT_VOLTS = 0.01

# A sensor that has come loose warms at its power over its own heat capacity. This share of that counts.
_LOOSE = 0.3
# The shortest time over which a slope is taken, and in K/s more than any.
_SLOPE_US = const(20_000)
_STEEPEST = 1e9
# At the slowest rate, the filter shows this much of a change in slope within its first interval.
_SHOWN_AT_ONCE = 0.4
# In volts, as (over the gain, plus): what noise may put between two samples. From the ADS1263's noise tables, these are
# 11 to 20 times ADC1's RMS at 7200 samples a second, and 70 to 110 times ADC2's at 100.
_ADC1_NOISE = (6e-5, 6e-6)
_ADC2_NOISE = (7e-4, 3e-5)
# Up to this rate, the tables give ADC1 at most this share of that noise.
_QUIET_RATE = const(400)
_QUIET_SHARE = 0.3
# At the fastest rate, they give it up to this many times as much.
_NOISY_RATE = const(38400)
_NOISY_TIMES = const(20)
# A heated sensor never cools, so a fall is hum. Readings a quarter of a cycle apart show 0.7 of it; this allows twice.
_HUM_PER_FALL = const(2)


class Guard:
    """Works to a percent or so, in 32-bit floats; the host does the exact sums."""

    def __init__(self, board: dict, program: dict) -> None:
        self._load = program.get("load") or dict(board["sensor"], tcr=board["sensor"]["tcr"][0])
        self._limits = dict(board["limits"], **program.get("limits", {}))
        self._volts_per_count = board["converter"]["reference"] / _FULL_SCALE_COUNTS
        ohms = board["resistors"]
        # With the divider that lies across it.
        self.reference = 1 / (1 / ohms["reference"] + 1 / (ohms["current_tap"] + ohms["current_drop"]))
        self._sensor_divider = ohms["sensor_tap"] + ohms["sensor_drop"]
        inner = ohms["upper_inner"] + ohms["lower_inner"]
        self._supply_scale = 1 + (ohms["upper_outer"] + ohms["lower_outer"]) / inner
        self._sensor_scale = 1 + ohms["sensor_drop"] / ohms["sensor_tap"]
        self._current_scale = 1 + ohms["current_drop"] / ohms["current_tap"]
        self._coolest: float | None = None
        self.begin_pulse()

    def begin_pulse(self) -> None:
        self._earlier: tuple[int, float] | None = None
        # The least slope so far, and the microseconds over which it was taken.
        self._slowest, self._slowest_us = _STEEPEST, _SLOPE_US
        self._quickened = False
        self._last_kelvin = self._largest_fall = 0.0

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
            if channel == "supply":
                self._require_off(volts * self._supply_scale, _STUCK_MONITORING * drive)
        elif channel in ("supply", "current"):
            scale = self._supply_scale if channel == "supply" else self._current_scale
            self._require_off(volts * scale, 0 if stream.source.complaint(stream.latest) else _STUCK_IDLE * drive)

    def prove_off(self, supply_counts: int, drive: float) -> None:
        """The same, from a reading of the supply at unit gain with every switch open."""
        self._require_off(supply_counts * self._volts_per_count * self._supply_scale, _STUCK_AT_A_GLANCE * drive)

    def _require_off(self, volts: float, most: float) -> None:
        if volts > most + _FAINT_VOLTS:
            detail = f"the heater's switch is stuck on: the bridge has {volts:.3g} V, and should have next to none"
            raise Trip("switch_stuck", detail, volts, 0.0)

    def _check_sensor(self, step: dict, streams: dict[str, Stream], drive: float) -> None:
        first, channel = self._volts(step, streams["adc1"]), step["adc1"]["channel"]
        # ADC2's first result comes late. Until then the drive's setting stands in for it.
        second = self._volts(step, streams["adc2"]) if streams["adc2"].current else None
        across_sensor, across_reference = self._arms(channel, first, second, drive)
        supply = across_sensor + across_reference
        if supply < _DRIVEN * drive:
            raise Fault("no_drive", f"the bridge has {supply:.3f} V of the {drive:.3f} V that were set")
        current = across_reference / self.reference - across_sensor / self._sensor_divider
        cold, resistance = self._load["resistance"], across_sensor / max(current, _LEAST_CURRENT)
        if not _SHORTED * cold < resistance < _OPEN * cold:
            state = "shorted" if resistance < cold else "open"
            detail = f"the sensor is {state}: it has {resistance:.3g} ohms, not {cold:.3g}"
            raise Trip("sensor_" + state, detail, resistance, cold)
        power = across_sensor * current
        self._bound("power", power, "over_power", "the sensor's power", "W")
        self._bound("current", current, "over_power", "the sensor's current", "A")
        kelvin = self._load["temperature"] + (resistance / cold - 1) / self._load["tcr"]
        self._bound("temperature", kelvin, "over_temperature", "the sensor", "K")
        # Beside the sensor's whole voltage, the stand-in is too coarse to measure a rise from.
        if second is not None or channel != "sensor":
            self._coolest = kelvin if self._coolest is None else min(kelvin, self._coolest)
            self._bound("rise", kelvin - self._coolest, "over_temperature", "the sensor's temperature rise", "K")
        if second is not None and "heat_capacity" in self._load:
            noise = self._noise(step, abs(first) / supply) / abs(across_sensor * self._load["tcr"])
            self._check_contact(streams["adc1"], kelvin, power, noise)

    def _arms(self, channel: str, first: float, second: "float | None", drive: float) -> tuple[float, float]:
        """The voltages across the sensor and the reference resistor, from those at ADC1's `channel` and at ADC2."""
        if channel == "sensor":
            across_sensor = first * self._sensor_scale
            return across_sensor, drive - across_sensor if second is None else second * self._current_scale
        # The other channels read half of the difference between the two.
        if second is None:
            half = drive / 2
        else:
            half = second * self._supply_scale / 2 if channel == "bridge" else second * self._current_scale + first
        return half + first, half - first

    def _noise(self, step: dict, imbalance: float) -> float:
        """The most that noise puts between two readings of the sensor's voltage, at a steady current."""
        adc1 = step["adc1"]
        one = (_ADC1_NOISE[0] / adc1["gain"] + _ADC1_NOISE[1]) * (1 if adc1["rate"] > _QUIET_RATE else _QUIET_SHARE)
        one *= _NOISY_TIMES if adc1["rate"] >= _NOISY_RATE else 1
        two = _ADC2_NOISE[0] / step["adc2"]["gain"] + _ADC2_NOISE[1]
        return self._sensor_scale * one + two if adc1["channel"] == "sensor" else 2 * (one + two * imbalance)

    def _check_contact(self, stream: Stream, kelvin: float, power: float, noise: float) -> None:
        """Under a steady power, a sensor in its specimen warms ever more slowly."""
        ticks = stream.stamp()
        self._largest_fall, self._last_kelvin = max(self._largest_fall, self._last_kelvin - kelvin), kelvin
        if self._earlier:
            elapsed = ticks_diff(ticks, self._earlier[0])
            if elapsed < _SLOPE_US:
                return
            slope = (kelvin - self._earlier[1]) * 1e6 / elapsed
            # An erase of the flash makes one interval long. The shorter of the two that are compared sets the blur.
            blur = max(noise, _HUM_PER_FALL * self._largest_fall) * 1e6 / min(elapsed, self._slowest_us)
            # At the slowest rate there is no time for a second interval.
            is_slow = stream.source.period_ms * 1000 > 2 * _SLOPE_US
            adrift = power / self._load["heat_capacity"]
            quickened = slope - self._slowest > blur + _LOOSE * adrift * (_SHOWN_AT_ONCE if is_slow else 1)
            if quickened and (self._quickened or is_slow):
                detail = f"the sensor is loose or heated from outside: {slope:.3g} K/s, after {self._slowest:.2g} K/s"
                # Below balance, a drive that fails raises the bridge too, and at this rate ADC2 has yet to show it.
                detail += "; or the drive has failed" * is_slow
                raise Trip("sensor_detached", detail, slope, self._slowest)
            self._quickened = quickened
            if slope < self._slowest:
                self._slowest, self._slowest_us = max(slope, 0.0), elapsed
        self._earlier = (ticks, kelvin)

    def _volts(self, step: dict, stream: Stream) -> float:
        return stream.source.counts(stream.latest) * self._volts_per_count / step[stream.source.name]["gain"]

    def _bound(self, limit: str, value: float, code: str, subject: str, unit: str) -> None:
        most = self._limits[limit]
        if value > most:
            raise Trip(code, f"{subject} reached {value:.4g} {unit}; the limit is {most:.4g} {unit}", value, most)
