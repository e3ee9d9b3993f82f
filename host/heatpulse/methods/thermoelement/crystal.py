import math

import numpy as np

from heatpulse.arrays import Array


def rotated(parallel: float, perpendicular: float, angle: float) -> Array:
    """A uniaxial tensor in the plate's frame, its axis at `angle` from the normal, y (Hutsul and Hutsul, Eq. 1)."""
    axis = np.array([math.sin(angle), math.cos(angle), 0.0])
    return perpendicular * np.eye(3) + (parallel - perpendicular) * np.outer(axis, axis)
