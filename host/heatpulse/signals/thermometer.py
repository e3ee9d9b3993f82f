"""Resistance to temperature."""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from heatpulse.arrays import Array
from heatpulse.signals.converters import Converters
from heatpulse_protocol.board import BOARD

ASSUMED_TEMPERATURE = 293.15


class Thermometer:
    """Rises above `temperature`, from ln(R/R₀) = ∫ tcr dT."""

    def __init__(self, sensor: dict[str, Any], temperature: float, tcr: float | None = None) -> None:
        """With `tcr`, the sensor's curve is scaled to have that coefficient at `temperature`."""
        shifted = Polynomial(sensor["tcr"])(Polynomial([temperature - sensor["temperature"], 1]))
        if tcr:
            shifted *= tcr / shifted(0)
        self.tcr = float(shifted(0))
        self._slope = shifted.coef[::-1].astype(float)
        self._integral = shifted.integ().coef[::-1].astype(float)

    def rise(self, resistance: Array, cold_resistance: float) -> Array:
        target = np.log(resistance / cold_resistance)
        rise = target / self.tcr
        for _ in range(3):
            rise -= (np.polyval(self._integral, rise) - target) / np.polyval(self._slope, rise)
        return rise


def beyond_curve(sensor: dict[str, Any], temperature: float | None) -> str | None:
    """What is wrong, if the sensor's declared curve does not reach this temperature."""
    low, high = sensor.get("span", BOARD["sensor"]["span"])
    if temperature is None or low <= temperature <= high:
        return None
    return (
        f"the specimen is at {temperature:.0f} K, but the sensor's curve is known only from {low:.0f} to {high:.0f} K; "
        "declare it there with `heatpulse board calibrate --tcr-table`"
    )


def specimen_temperature(converters: Converters) -> float | None:
    """As the user gave it, or else as the first thermocouple read it before the heating."""
    run = converters.run
    if run.notes.get("temperature"):
        return run.notes["temperature"]
    for step in run.labelled("zero"):
        signal = converters.kelvin(step, "tc0")
        if len(signal.values) and not signal.spoiled:
            return float(np.mean(signal.values))
    return None
