"""Fitting the decay of temperature differences, and finding where it begins."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize_scalar

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.covariance import invert_gram
from heatpulse.fitting.noise import white_noise
from heatpulse.fitting.step_response import FEWEST_POINTS
from heatpulse.methods.radial.model import ROOTS

# The first mode gives the diffusivity. The next two are fitted beside it, whatever the pulse made of them.
MODES = 3
_SPEEDS = (ROOTS / ROOTS[0]) ** 2
# In time constants. Later data only fix the offsets, and would let a slow drift in.
_LONGEST = 12.0
# Of the first mode: about what a fit makes of the fourth, as the decay begins.
_FOURTH_MODE = 0.03
# In time constants: the later starts that are tried, in turn.
_DELAYS = (0.0, 0.2, 0.4, 0.7, 1.0, 1.5)


@dataclass(frozen=True)
class Decay:
    times: Array
    # A column for each thermocouple, less their mean at each time.
    deviations: Array
    rate: float
    relative_uncertainty: float
    # At the window's start, with a column for each thermocouple, and in `higher_modes` a row for each mode.
    first_mode: Array
    higher_modes: Array
    offsets: Array
    amplitude_uncertainty: float
    residuals: Array
    noise: float
    found: bool
    # Whether the offsets were let drift, as they do while the wall loses heat.
    drifting: bool

    @property
    def signal(self) -> float:
        return float(np.ptp(self.first_mode))

    def linear_from(self) -> float:
        """When ln ΔT is straight to 1 %, or else the window's start."""
        higher = np.ptp(_basis(self.times, self.rate, MODES, False)[:, 1:-1] @ self.higher_modes, axis=1)
        first = self.signal * np.exp(-self.rate * (self.times - self.times[0]))
        return float(self.times[np.max(np.flatnonzero(higher > 0.01 * first), initial=0)])


def fit_decay(
    times: Array, temperatures: Array, near: float | None = None, modes: int = MODES, drifting: bool = False
) -> Decay:
    """The modes that best fit the differences, with the first one's rate close to `near` if that is given."""
    # The exponential is fitted, not its logarithm, whose noise would grow as it decays.
    # Orthonormal differences have independent noise, as plain pairs have not.
    contrasts = helmert(temperatures.shape[1])
    differences = temperatures @ contrasts.T

    def cost(log_rate: float) -> float:
        basis = np.linalg.qr(_basis(times, math.exp(log_rate), modes, drifting))[0]
        return float(np.sum((differences - basis @ (basis.T @ differences)) ** 2))

    span = float(times[-1] - times[0])
    # A wide search with several modes could take the first for the second.
    bounds = np.log([near / 1.6, near * 1.6] if near else [0.05 / span, len(times) / span])
    best = minimize_scalar(cost, bounds=tuple(bounds), options={"xatol": 1e-9})
    rate = math.exp(best.x)  # pyright: ignore[reportAttributeAccessIssue]
    basis = _basis(times, rate, modes, drifting)
    amplitudes = np.linalg.lstsq(basis, differences)[0]
    residuals = differences - basis @ amplitudes
    noise = math.sqrt(np.sum(residuals**2) / (residuals.size - amplitudes.size - 1))
    slopes = (basis[:, :modes] * _SPEEDS[:modes] * (times - times[0])[:, None]) @ amplitudes[:modes]
    information = float(np.sum((slopes - basis @ np.linalg.lstsq(basis, slopes)[0]) ** 2))
    by_junction = amplitudes @ contrasts
    return Decay(
        times=times,
        deviations=differences @ contrasts,
        rate=rate,
        relative_uncertainty=noise / math.sqrt(information + 1e-200) / rate,
        first_mode=by_junction[0],
        higher_modes=by_junction[1:modes],
        offsets=by_junction[-1],
        amplitude_uncertainty=noise * math.sqrt(invert_gram(basis.T @ basis)[0, 0]),
        residuals=residuals @ contrasts,
        noise=noise,
        found=bool(np.min(np.abs(math.log(rate) - bounds)) > 1e-3),
        drifting=drifting,
    )


def fit_window(
    times: Array, temperatures: Array, start: float, end: float, drifting: bool = False, near: float | None = None
) -> Decay:
    """The decay from `start` to `end`. Too few points raise InputError."""
    keep = (times >= start) & (times <= end)
    if keep.sum() < FEWEST_POINTS:
        raise InputError(
            f"there are {keep.sum()} points of decay from {start:.4g} s on, and a fit needs {FEWEST_POINTS}: "
            "the run is cut short, or sampled too slowly"
        )
    times, temperatures = times[keep], temperatures[keep]
    if near is None:
        rough = fit_decay(times, temperatures, modes=1)
        # One exponential follows the curve better once its first time constant is part gone.
        later = slice(min(int(np.searchsorted(times, times[0] + 0.5 / rough.rate)), len(times) // 2), None)
        near = fit_decay(times[later], temperatures[later], modes=1).rate
    return fit_decay(times, temperatures, near, drifting=drifting)


def fit_best_window(times: Array, temperatures: Array, drifting: bool = False) -> Decay:
    """The decay from when the unfitted modes have sunk into the noise, or later if the residuals ask for it."""
    onset = _onset(times, temperatures)
    rough = fit_window(times, temperatures, onset, math.inf, drifting)
    if not rough.found:
        return rough
    time_constant = 1 / rough.rate
    samples = time_constant / float(np.median(np.diff(rough.times)))
    noise = min(rough.noise, max(white_noise(column) for column in rough.residuals.T))
    clarity = rough.signal * math.sqrt(samples) / max(noise, 1e-6 * rough.signal)
    wait = max(math.log(_FOURTH_MODE * clarity) / (_SPEEDS[MODES] - 1), 0.15)
    fits = []
    for delay in _DELAYS:
        start = onset + (wait + delay) * time_constant
        if fits and np.sum(times >= start) < FEWEST_POINTS:
            break
        fits.append(fit_window(times, temperatures, start, start + _LONGEST * time_constant, drifting, rough.rate))
        if _starts_cleanly(fits[-1]):
            return fits[-1]
    return fits[0]


def _onset(times: Array, temperatures: Array) -> float:
    """The last time at which the differences were near their largest. No heating goes on after it."""
    deviations = temperatures - temperatures.mean(axis=1, keepdims=True)
    deviations = deviations - deviations[-max(len(times) // 20, 1) :].mean(axis=0)
    sizes = np.linalg.norm(uniform_filter1d(deviations, 3, axis=0, mode="nearest"), axis=1)
    noise = max(white_noise(column[len(times) // 2 :]) for column in deviations.T)
    if sizes.max() <= 8 * noise:
        raise InputError("the temperature differences are flat within their noise; check the heater and the columns")
    return float(times[np.flatnonzero(sizes >= 0.9 * sizes.max())[-1]])


def _starts_cleanly(decay: Decay) -> bool:
    """Whether one more mode would explain no more than chance allows."""
    more = fit_decay(decay.times, decay.deviations, decay.rate, MODES + 1, decay.drifting)
    gain = float(np.sum(decay.residuals**2) - np.sum(more.residuals**2))
    return gain < 16 * more.noise**2 or abs(more.rate / decay.rate - 1) < 1e-4


def _basis(times: Array, rate: float, modes: int, drifting: bool) -> Array:
    """A column for each mode, then one for the drift if there is any, and last a constant."""
    elapsed = (times - times[0])[:, None]
    return np.hstack([np.exp(-elapsed * rate * _SPEEDS[:modes]), elapsed ** np.arange(drifting, -1, -1)])
