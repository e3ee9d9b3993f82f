"""Readings from a logger whose steps are coarser than its noise.

Their errors are no noise: a reading that stays put says only that the truth is within its step, and one that flips
gives the level almost exactly. So each counts as an interval, blurred by the noise that the flips show.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from heatpulse.arrays import Array

# With more repeats than this share, the noise is too small to smooth the steps away.
_REPEATS = 0.5
# The noises that are tried, in steps. Less than the first would trust the model too far.
_NOISES = np.geomspace(0.08, 2, 15)


def coarse_step(readings: Array) -> float:
    """The step between a column's readings, or 0 if noise hides it. Columns count together."""
    changes = np.abs(np.diff(readings, axis=0)).ravel()
    moves = changes[changes > 0]
    if not len(moves) or len(moves) > (1 - _REPEATS) * len(changes):
        return 0.0
    step = float(moves.min())
    return step if np.allclose(moves / step, np.round(moves / step), atol=0.1) else 0.0


def as_normal(readings: Array, fitted: Array, step: float) -> tuple[Array, Array]:
    """Values and their standard deviations that pull on a fit near `fitted` as the readings' intervals do."""
    misses = (readings - fitted) / step
    noise = max(_NOISES, key=lambda noise: float(_log_chance(misses, noise).sum()))
    near, far = (np.abs(misses) - 0.5) / noise, (np.abs(misses) + 0.5) / noise
    log_chance = _log_chance(misses, noise) + math.log(2 * math.pi) / 2
    at_near, at_far = np.exp(-(near**2) / 2 - log_chance), np.exp(-(far**2) / 2 - log_chance)
    pull = at_near - at_far
    # All the readings that stay put count together as one that is anywhere in its step.
    weights = np.maximum((pull**2 - near * at_near + far * at_far) / noise**2, 12 / len(readings))
    return fitted + step * np.sign(misses) * pull / noise / weights, step / np.sqrt(weights)


def _log_chance(misses: Array, noise: float) -> Array:
    """That noise takes the fitted value into the step that was read. All are in steps."""
    near, far = (log_ndtr((edge - np.abs(misses)) / noise) for edge in (0.5, -0.5))
    return near + np.log1p(-np.exp(far - near))
