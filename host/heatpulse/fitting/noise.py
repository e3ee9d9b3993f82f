import numpy as np

from heatpulse.arrays import Array


def white_noise(residuals: Array) -> float:
    """The noise from one point to the next, which a slow misfit does not raise."""
    return float(np.sqrt(np.mean(np.diff(residuals) ** 2) / 2))


def fit_line(x: Array, y: Array) -> tuple[float, float, float]:
    """The value at x = 0, the slope, and the slope's standard uncertainty."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    residuals = dy - slope * dx
    uncertainty = float(np.sqrt(residuals @ residuals / (len(x) - 2) / (dx @ dx)))
    return float(y.mean() - slope * x.mean()), slope, uncertainty
