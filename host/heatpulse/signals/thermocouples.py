"""Thermocouples that a method depends on."""

from collections.abc import Iterable, Sequence

import numpy as np

from heatpulse.errors import InstrumentError
from heatpulse.records.run import Run
from heatpulse.result import Check
from heatpulse.signals.converters import Converters, Signal

_OPEN = 0x01
# In °C: where the MAX31856's cold-junction error is specified.
_COLD_JUNCTION_RANGE = (-20, 85)
# The chip's sensor lags its terminals, so a change this large is not wholly compensated.
_COLD_JUNCTION_CHANGE = 1.0


def read_junction(converters: Converters, step: int, source: str, origin: int = 0) -> Signal:
    """The step's temperatures in kelvin. Raises `InstrumentError` if the thermocouple was open, or never in range."""
    # The chip tests for a break only every 16th conversion, so one sign of it condemns the whole step.
    if np.any(converters.run.samples(step, source).raw["code"] & _OPEN):
        raise InstrumentError(f"thermocouple {source} is open; check its junction and its terminals")
    signal = converters.kelvin(step, source, origin)
    if signal.spoiled and not len(signal.values):
        raise InstrumentError(f"thermocouple {source} is out of range; check --type, and its polarity")
    return signal


def check_cold_junctions(run: Run, steps: Iterable[int], sources: Sequence[str]) -> Check:
    steps, change = list(steps), 0.0
    for source in sources:
        celsius = np.concatenate([run.samples(step, source).raw["cold_junction"] for step in steps]) / 256
        if celsius.min() < _COLD_JUNCTION_RANGE[0] or celsius.max() > _COLD_JUNCTION_RANGE[1]:
            return Check("cold_junctions", "warning", f"{source}'s amplifier is outside -20 to 85 °C; move it")
        change = max(change, float(np.ptp(celsius)))
    message = f"the cold junctions moved by {change:.2g} K, which the amplifiers compensate"
    if change > _COLD_JUNCTION_CHANGE:
        return Check("cold_junctions", "warning", f"{message} only in part; shield them from the heat")
    return Check("cold_junctions", "ok", message)
