"""The analog front end at DC. A floating drive feeds the bridge; the middle of its fixed half is held at mid-supply.

top ─ reference ─ a ─ lead ─ high ─ sensor ─ low ─ lead ─ bottom ─ switch
top ─ outer ─ upper tap ─ inner ─ middle ─ inner ─ lower tap ─ outer ─ bottom
"""

from typing import NamedTuple


class Solution(NamedTuple):
    # AIN0 to AIN9 and AINCOM, in volts above the middle of the fixed half.
    pins: tuple[float, ...]
    sensor_power: float


def parallel(first: float, second: float) -> float:
    return first * second / (first + second)


class Circuit:
    def __init__(self, resistors: dict[str, float], switch_resistance: float) -> None:
        self._ohms = ohms = resistors
        self._switch = switch_resistance
        self._lower = ohms["lower_inner"] + ohms["lower_outer"]
        self._fixed_half = ohms["upper_outer"] + ohms["upper_inner"] + self._lower
        self._sensor_divider = ohms["sensor_tap"] + ohms["sensor_drop"]
        self._current_divider = ohms["current_tap"] + ohms["current_drop"]
        self._reference = parallel(ohms["reference"], self._current_divider)

    def solve(self, drive: float, heater: bool, monitor: bool, sensor: float, lead: float, emf: float = 0) -> Solution:
        ohms = self._ohms
        loaded_sensor = parallel(sensor, self._sensor_divider)
        live_half = self._reference + 2 * lead + loaded_sensor
        bridge = parallel(live_half, self._fixed_half)
        path = heater / self._switch + monitor / (self._switch + ohms["series"])
        supply = drive * bridge * path / (1 + bridge * path)
        current = supply / live_half
        fixed_current = supply / self._fixed_half
        across_sensor = current * loaded_sensor
        high = current * lead + across_sensor - fixed_current * self._lower
        a = high + current * lead
        pins = (
            high,
            0.0,
            fixed_current * ohms["upper_inner"],
            -fixed_current * ohms["lower_inner"],
            high - across_sensor * ohms["sensor_tap"] / self._sensor_divider,
            a,
            a + current * self._reference * ohms["current_tap"] / self._current_divider,
            0.0,
            emf,
            0.0,
            0.0,
        )
        return Solution(pins, across_sensor * across_sensor / sensor)
