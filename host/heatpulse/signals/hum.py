"""Takes the mains' hum out of a smooth signal that was sampled too fast for the converter's filter to reject it."""

import numpy as np
from scipy.optimize import minimize_scalar

from heatpulse.arrays import Array

# In hertz: either mains, which may be 1 % off.
_MAINS, _TOLERANCE = (50.0, 60.0), 0.015
# The signal itself is taken to be a polynomial of this degree in √t. Fewer cycles than these could pass for it.
_DEGREE, _FEWEST_CYCLES = 10, 5
# Frequencies are tried at this share of a cycle in the whole signal, and at no more than so many.
_SEARCH_STEP, _MOST_TRIALS = 0.25, 120
# Hum must explain this many times the variance of a sample. Noise alone gives about 10 at the best frequency.
_EVIDENT = 30


def without_hum(times: Array, values: Array) -> Array:
    """The values, less the sine near 50 or 60 Hz that they show, if any. Times are seconds since a step."""
    span = float(np.ptp(times)) if len(times) else 0.0
    trials = int(2 * _TOLERANCE * max(_MAINS) * span / _SEARCH_STEP) + 3
    # A slower rate has a notch; and in a longer signal, hum averages out.
    if span * min(_MAINS) < _FEWEST_CYCLES or len(times) < 1.5 * max(_MAINS) * span or trials > _MOST_TRIALS:
        return values
    smooth, _ = np.linalg.qr(np.polynomial.legendre.legvander(2 * np.sqrt(times / times.max()) - 1, _DEGREE))
    rest = values - smooth @ (values @ smooth)

    def fitted(hertz: float) -> tuple[Array, float]:
        """The sine, and the sum of squares that it leaves."""
        waves = np.column_stack([np.cos(2 * np.pi * hertz * times), np.sin(2 * np.pi * hertz * times)])
        apart = waves - smooth @ (smooth.T @ waves)
        amplitudes = np.linalg.lstsq(apart.T @ apart, rest @ apart, rcond=1e-6)[0]
        return waves @ amplitudes, float(np.sum((rest - apart @ amplitudes) ** 2))

    grid = np.outer(_MAINS, np.linspace(1 - _TOLERANCE, 1 + _TOLERANCE, trials))
    best, step = min(grid.ravel(), key=lambda hertz: fitted(hertz)[1]), grid[1, 1] - grid[1, 0]
    found = minimize_scalar(lambda hertz: fitted(hertz)[1], bounds=(best - step, best + step), options={"xatol": 1e-6})
    hum, left = fitted(float(found.x))  # pyright: ignore[reportAttributeAccessIssue]
    return values - hum if rest @ rest - left > _EVIDENT * left / len(times) else values
