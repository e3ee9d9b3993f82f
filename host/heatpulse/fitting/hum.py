"""Steady sine waves in a fit's residuals: the mains, its harmonics, or their aliases."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar

from heatpulse.arrays import Array

_MOST_LINES, _FEWEST_POINTS, _FEWEST_CYCLES = 4, 64, 3
# A line's power is set against the medians of so many neighbours. Between the two ratios it is taken ever more fully.
_NEIGHBOURS, _FAINT, _CLEAR = (11, 31), 25.0, 50.0


@dataclass(frozen=True)
class Hum:
    # In cycles a point.
    frequency: float
    amplitude: float

    def covariance(self, influence: Array) -> Array:
        """That of `influence @ data`, over the wave's phases."""
        responses = influence @ _waves(self.frequency, influence.shape[1])
        return responses @ responses.T * self.amplitude**2 / 2


def find_hum(residuals: Array, removed: Array) -> tuple[tuple[Hum, ...], Array]:
    """The lines, and the residuals without them. `removed` holds orthonormal columns that are no evidence of hum."""
    count, lines = len(residuals), []
    while count >= _FEWEST_POINTS and len(lines) < _MOST_LINES:
        rest = residuals - removed @ (residuals @ removed)
        power = np.abs(np.fft.rfft(rest * np.hanning(count))) ** 2
        background = np.maximum(*(median_filter(power, size, mode="mirror") for size in _NEIGHBOURS))
        ratios = power / (background + 1e-12 * power.max() + 1e-300)
        peak = _FEWEST_CYCLES + int(np.argmax(ratios[_FEWEST_CYCLES:]))
        share = min((ratios[peak] - _FAINT) / (_CLEAR - _FAINT), 1.0)
        if not share > 0:
            break
        frequency, amplitudes = _fit_wave(rest, removed, peak)
        residuals = residuals - share * _waves(frequency, count) @ amplitudes
        lines.append(Hum(frequency, share * float(np.hypot(*amplitudes))))
        if share < 1:
            break
    return tuple(lines), residuals


def _fit_wave(values: Array, removed: Array, cycles: int) -> tuple[float, Array]:
    """The frequency within one cycle of so many in all, and the amplitudes of its cosine and sine."""
    count = len(values)

    def fitted(offset: float) -> tuple[Array, float]:
        waves = _waves((cycles + offset) / count, count)
        waves -= removed @ (removed.T @ waves)
        amplitudes = np.linalg.lstsq(waves.T @ waves, values @ waves, rcond=1e-6)[0]
        return amplitudes, -float(values @ waves @ amplitudes)

    offset = float(minimize_scalar(lambda offset: fitted(offset)[1], bounds=(-0.9, 0.9), options={"xatol": 1e-4}).x)  # pyright: ignore[reportAttributeAccessIssue]
    return (cycles + offset) / count, fitted(offset)[0]


def _waves(frequency: float, count: int) -> Array:
    phases = 2 * np.pi * frequency * np.arange(count)
    return np.column_stack([np.cos(phases), np.sin(phases)])
