"""Thermocouple voltages to temperatures, by the ITS-90 reference functions."""

import numpy as np
import thermocouple_its90
from scipy.interpolate import CubicSpline

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.units import ZERO_CELSIUS

# In °C. Below these the voltage hardly changes, or for type B turns back.
_COLDEST = {"B": 100.0}
_USUAL_COLDEST = -250.0
# In °C. No terminal is hotter, so the user has meant something else.
_HOTTEST_TERMINAL = 200


def to_kelvin(volts: Array, kind: str, cold_junction: float) -> Array:
    """The hot junction's temperatures, with the cold one's in kelvin. Raises `InputError` outside the type's range."""
    couple = thermocouple_its90.get(kind)
    low, high = couple.range
    if not low <= cold_junction - ZERO_CELSIUS <= min(high, _HOTTEST_TERMINAL):
        raise InputError(f"--cold-junction is {cold_junction:g} K, which is no terminal's; write Celsius as 22C")
    celsius = np.linspace(max(low, _COLDEST.get(kind, _USUAL_COLDEST)), high, 2000)
    table = np.array([couple.emf(float(degrees)) for degrees in celsius])
    millivolts = volts * 1e3 + couple.emf(cold_junction - ZERO_CELSIUS)
    if millivolts.min() < table[0] or millivolts.max() > table[-1]:
        raise InputError(
            f"a type {kind} thermocouple cannot give {volts.flat[np.argmax(np.abs(volts))]:.3g} V; "
            "check --type, and give the unit with --units"
        )
    return CubicSpline(table, celsius)(millivolts) + ZERO_CELSIUS
