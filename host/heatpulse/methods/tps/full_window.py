"""Choosing the part of a transient that the layered model describes."""

import numpy as np

from heatpulse.fitting.noise import is_only_noise
from heatpulse.methods.tps.full import FullFit, fit_full
from heatpulse.methods.tps.iso import FEWEST_POINTS
from heatpulse.methods.tps.model import Model
from heatpulse.methods.tps.window import FEWEST_FOR_CUT

# As fractions of the window's end. A real sensor differs from its model mostly at first.
_STARTS = (0.015, 0.04, 0.1)
_CUTS = (0.7, 0.5, 0.35, 0.25, 0.17, 0.12, 0.08)
# In characteristic times. Later data add little, and feel surfaces that nobody mentioned.
_LATEST_END = 1.5
# What the model leaves of a perfect run, as a share of the rise.
_MODEL_MISFIT = 1e-5
# A later start, and an earlier end, must shrink the residuals this much. Slow noise can do less by chance.
_BETTER, _MUCH_BETTER = 0.7, 0.5
# A cut must also leave the properties known this well.
_PRECISION_AFTER_CUT = 0.03


def is_clean(fit: FullFit, misfit: float = _MODEL_MISFIT) -> bool:
    """Whether it leaves only noise, and this share of the rise."""
    return is_only_noise(fit.residuals, fit.noise, misfit * float(np.ptp(fit.rises))) and not fit.at_bound


def is_determined(fit: FullFit, within: float) -> bool:
    """Whether it found one minimum, where noise leaves less than this share of each property."""
    shares = fit.spreads(fit.noise).properties
    return fit.converged and not (fit.ambiguous or fit.at_bound) and bool(shares.max() < within)


def _least_noise(fit: FullFit, end: float) -> float:
    """What a fit that ended here would leave, by a linear estimate, which is cheap."""
    count = max(int(np.searchsorted(fit.times, end)), FEWEST_POINTS)
    basis = np.linalg.qr(np.column_stack([np.ones(len(fit.times)), fit.jacobian])[:count])[0]
    residuals = fit.residuals[:count]
    return float(np.std(residuals - basis @ (residuals @ basis)))


def fit_best_window(model: Model) -> tuple[FullFit, bool]:
    """The fit, and whether its window was cut short because the later data stray from the model."""
    times = model.points.times
    shortest = float(times[min(FEWEST_FOR_CUT, len(times) - 1)])

    def between(start: float, end: float, near: FullFit | None = None) -> FullFit:
        rows = model.points.between(start * end, end)
        # The first points are means over too much of the curve's bend.
        first = min(max(rows.start, 3), max(rows.stop - FEWEST_POINTS, 0))
        return fit_full(model, slice(first, rows.stop), near)

    end = float(times[-1])
    fit = between(_STARTS[0], end)
    if model.setup.thickness is None and end > 1.1 * _LATEST_END * fit.characteristic_time:
        end = max(_LATEST_END * fit.characteristic_time, shortest)
        fit = between(_STARTS[0], end)
    # If the late data gave a θ far shorter than the early data do, they were not merely surplus.
    was_cut = end < times[-1] and end < 0.5 * fit.characteristic_time
    if is_clean(fit):
        return fit, bool(was_cut)
    later = [between(start, end, fit) for start in _STARTS[1:]]
    # A late start can hide a surface's effect in the diffusivity, so a clean early part is preferred.
    for cut in _CUTS:
        if cut * end < shortest:
            break
        if _least_noise(fit, cut * end) > _MUCH_BETTER * fit.noise:
            continue
        trial = between(_STARTS[0], cut * end)
        if is_clean(trial) and trial.noise < _MUCH_BETTER * fit.noise and is_determined(trial, _PRECISION_AFTER_CUT):
            return trial, True
    for trial in later:
        if trial.noise < _BETTER * fit.noise:
            fit = trial
    return fit, bool(was_cut)
