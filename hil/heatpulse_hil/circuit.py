"""The analog front end. A floating drive feeds the bridge, whose node `a` is held at the converter's mid-supply.

top ─ reference ─ a ─ lead ─ high ─ sensor ─ low ─ lead ─ bottom ─ switch
top ─ outer ─ upper tap ─ inner ─ middle ─ inner ─ lower tap ─ outer ─ bottom

Dividers lie across the reference and the sensor. Two more make a Kelvin double bridge: `ratio` from top to low, and
`link` from a to high.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# Where AIN0 to AIN9 and AINCOM are wired. AIN4 has the voltage reference, and AIN8 the EMF terminal.
_WIRED = ("high", "middle", "upper_tap", "lower_tap", "a", "sensor_tap", "current_tap", "link", "a", "ratio", "a")
_EMF_INPUT = 8
_ENDS = {
    "reference": ("top", "a"),
    "upper_outer": ("top", "upper_tap"),
    "upper_inner": ("upper_tap", "middle"),
    "lower_inner": ("middle", "lower_tap"),
    "lower_outer": ("lower_tap", "bottom"),
    "sensor_tap": ("high", "sensor_tap"),
    "sensor_drop": ("sensor_tap", "low"),
    "current_tap": ("a", "current_tap"),
    "current_drop": ("current_tap", "top"),
    "ratio_upper": ("top", "ratio"),
    "ratio_lower": ("ratio", "low"),
    "link_upper": ("a", "link"),
    "link_lower": ("link", "high"),
}
# In ohms: in series with each input; and the least and most that keep the network's matrix well conditioned.
_FILTER, _SHORT, _OPEN = 499.0, 1e-4, 1e9


class Solution(NamedTuple):
    # AIN0 to AIN9 and AINCOM, in volts above node `a`.
    pins: tuple[float, ...]
    sensor_power: float
    reference_power: float = 0.0
    supply: float = 0.0


class Coupling(NamedTuple):
    """Of a pair of the converter's inputs."""

    # Its volts for an ampere of stray current into the drive, and for a volt of thermal EMF at the sensor.
    stray_ohms: float
    emf_share: float
    # What it sees, which sets its Johnson noise.
    source_ohms: float


def parallel(first: float, second: float) -> float:
    return first * second / (first + second)


class Circuit:
    def __init__(self, resistors: Mapping[str, float], switch_resistance: float) -> None:
        self._ohms = ohms = resistors
        self._switch = switch_resistance
        self._fixed_half = ohms["upper_outer"] + ohms["upper_inner"] + ohms["lower_inner"] + ohms["lower_outer"]
        self._sensor_divider = ohms["sensor_tap"] + ohms["sensor_drop"]
        self._current_divider = ohms["current_tap"] + ohms["current_drop"]
        self._ratio_divider = ohms["ratio_upper"] + ohms["ratio_lower"]
        self._link_divider = ohms["link_upper"] + ohms["link_lower"]
        self._reference = parallel(ohms["reference"], self._current_divider)

    def solve(self, drive: float, heater: bool, monitor: bool, sensor: float, lead: float, emf: float = 0) -> Solution:
        """At DC."""
        ohms = self._ohms
        loaded_sensor, loaded_lead = parallel(sensor, self._sensor_divider), parallel(lead, self._link_divider)
        arms = self._reference + loaded_lead + loaded_sensor
        top_to_low = parallel(arms, self._ratio_divider)
        bridge = parallel(top_to_low + lead, self._fixed_half)
        path = heater / self._switch + monitor / (self._switch + ohms["series"])
        supply = drive * bridge * path / (1 + bridge * path)
        current = supply * top_to_low / (top_to_low + lead) / arms
        top, high, across_sensor = current * self._reference, -current * loaded_lead, current * loaded_sensor
        fixed_current = supply / self._fixed_half
        middle = top - fixed_current * (ohms["upper_outer"] + ohms["upper_inner"])
        pins = (
            high,
            middle,
            middle + fixed_current * ohms["upper_inner"],
            middle - fixed_current * ohms["lower_inner"],
            0.0,
            high - across_sensor * ohms["sensor_tap"] / self._sensor_divider,
            top * ohms["current_tap"] / self._current_divider,
            high * ohms["link_upper"] / self._link_divider,
            emf,
            top - current * arms * ohms["ratio_upper"] / self._ratio_divider,
            0.0,
        )
        return Solution(pins, across_sensor * across_sensor / sensor, current * top, supply)

    def coupling(self, inputs: tuple[int, int], heater: bool, monitor: bool, sensor: float, lead: float) -> Coupling:
        """By nodal analysis. To small signals the drive is a short, so the switches join `bottom` to `top`."""
        path = heater / self._switch + monitor / (self._switch + self._ohms["series"])
        sensor, lead = min(max(sensor, _SHORT), _OPEN), max(lead, _SHORT)
        branches = [(ends, 1 / self._ohms[name]) for name, ends in _ENDS.items()]
        branches += [(("a", "high"), 1 / lead), (("high", "low"), 1 / sensor), (("low", "bottom"), 1 / lead)]
        branches += [(("bottom", "top"), path)]
        nodes = sorted({node for ends, _ in branches for node in ends} - {"a"})

        def between(first: str, second: str) -> np.ndarray:
            return np.array([(node == first) - (node == second) for node in nodes], float)

        matrix = np.sum([np.outer(between(*ends), between(*ends)) * siemens for ends, siemens in branches], axis=0)
        pair = between(*(_WIRED[pin] for pin in inputs))
        # By reciprocity, each node's voltage for an ampere through the pair is the pair's for an ampere into that node.
        response = np.linalg.solve(matrix, pair)
        # The EMF terminals have joints of their own, which drift as much as the bridge does.
        emf_share = 0.5 if _EMF_INPUT in inputs else response @ between("high", "low") / sensor
        return Coupling(float(response @ between("top", "a")), float(emf_share), float(response @ pair) + 2 * _FILTER)
