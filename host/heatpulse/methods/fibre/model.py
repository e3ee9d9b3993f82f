"""A fibre's mean temperature after a step (Xing and others, Eqs. 1 to 5), as a sum of modes."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.signal import lfilter

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.step_response import GRID, after_step

# The terms fall as the fourth power, so the rest add under 1e-6.
_WAVES = np.pi * np.arange(1, 81, 2)
# As shares of the length from the middle: where the terms beyond the linear ones are worked out.
_PLACES = (np.arange(24) + 0.5) / 48
# The higher terms are small and smooth, so a few modes and times hold them.
_RADIATING_MODES, _RADIATING_TIMES = 4, 300
# Beyond this a mode is dead, or has run away.
_LARGEST_EXPONENT = 50
# Unless the user says: Sommerfeld's Lorenz number, in W Ω/K², and gold's heat capacity.
LORENZ, COAT_HEAT_CAPACITY = 2.44e-8, 2.49e6


@dataclass(frozen=True)
class Setup:
    length: float
    diameter: float
    # At the step, while the fibre is still cold.
    current: float
    slope: float
    emissivity: float = 0.0
    ambient: float = 293.15
    # Of the drive, as the fibre sees it. None is a constant current.
    source_resistance: float | None = None
    # "linear" is the paper's 4T₀³ΔT; "exact" is the fourth power, and the drive's own curvature.
    radiation: str = "linear"
    # None is not known: it is found from the data, or else taken to be ideal. Each is as its parameter says.
    gas: float | None = None
    contact: float | None = None
    lag: float | None = None
    # The functions below take the conductivity of fibre and coat together. `metal` gives the coat's part.
    coat: float | None = None
    coat_heat_capacity: float | None = None
    lorenz: float | None = None

    def __post_init__(self) -> None:
        if not self.slope:
            raise InputError("--slope is zero, so the resistance cannot tell the temperature")
        if not 0 < self.diameter < self.length or self.current <= 0:
            raise InputError("--diameter must be below --length, and --current above zero; check their units")

    def thermal_resistance(self, conductivity: float) -> float:
        return 4 * self.length / (math.pi * self.diameter**2 * conductivity)

    def radiation_number(self, conductivity: float) -> float:
        """λ: radiation from the surface over conduction along the fibre."""
        return self.loss_number(self.emissivity * self.black_loss, conductivity)

    def loss_number(self, loss: float, conductivity: float) -> float:
        """The same for any loss from the surface, in W/(m² K)."""
        return loss * self.length**2 / (self.diameter * conductivity)

    @property
    def black_loss(self) -> float:
        """The paper's h_r for an emissivity of one."""
        return 4 * Stefan_Boltzmann * self.ambient**3

    def electronic_conductivity(self, resistance: float) -> float:
        """What the metal that has this resistance adds over the fibre's section, by the Wiedemann–Franz law."""
        return (self.lorenz or LORENZ) * self.ambient / resistance * self.thermal_resistance(1)

    def metal(self, resistance: float) -> tuple[float, float]:
        """What a coat adds to the fibre's conductivity, and to its heat capacity per volume."""
        if not self.coat:
            return 0.0, 0.0
        heat_capacity = (self.coat_heat_capacity or COAT_HEAT_CAPACITY) * 4 * self.coat / self.diameter
        return self.electronic_conductivity(resistance), heat_capacity

    def heating_number(self, conductivity: float) -> float:
        """γ: the share by which the heating grows with the rise that it causes."""
        return self.current**2 * self.slope * self.thermal_resistance(conductivity)


@dataclass(frozen=True)
class Response:
    """The mean rise is the sum of amplitude × (1 − exp(−rate × diffusivity × time / length²))."""

    rates: Array
    amplitudes: Array
    # Each mode's mean, and its values along half the fibre.
    means: Array
    shapes: Array

    @property
    def steady(self) -> float:
        return float(np.sum(self.amplitudes)) if self.rates[0] > 0 else math.inf

    def parts(self, fourier: Array, lag: float) -> Array:
        """Each mode's part of the mean rise, in a column, under a current that rises as 1 − exp(−fourier / lag)."""
        left = np.exp(np.clip(-np.outer(fourier, self.rates), -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        grown = 1 - left
        # The power is the square of that.
        for weight, rate in ((-2, 1 / lag), (1, 2 / lag)) if lag else ():
            grown += weight * self.rates * (np.exp(-rate * fourier)[:, None] - left) / (self.rates - rate)
        return grown * self.amplitudes


def response(setup: Setup, conductivity: float, resistance: float, model: str = "full") -> Response:
    """The linear model's modes, for this cold resistance. The reduced model has no loss and a steady power."""
    rates, means, shapes = _modes((setup.contact or 0.0) / setup.thermal_resistance(conductivity))
    if model == "full":
        heating = setup.heating_number(conductivity)
        loss = setup.radiation_number(conductivity) + setup.loss_number(setup.gas or 0.0, conductivity)
        rates = rates + 4 * loss - heating
        if setup.source_resistance is not None:
            # Under a voltage, the current follows the mean temperature, which couples the modes.
            feedback = 2 * heating * resistance / (resistance + setup.source_resistance)
            rates, vectors = np.linalg.eigh(np.diag(rates) + feedback * np.outer(means, means))
            means, shapes = means @ vectors, vectors.T @ shapes
    scale = setup.current**2 * resistance * setup.thermal_resistance(conductivity)
    return Response(rates, scale * means**2 / np.where(rates == 0, 1e-12, rates), means, shapes)


@functools.lru_cache(maxsize=4)
def _modes(contact: float) -> tuple[Array, Array, Array]:
    """Rates, means and shapes. `contact` is each end's thermal resistance over the whole fibre's."""
    # Newton's method, which closes on each root from below.
    waves = _WAVES - np.pi
    for _ in range(10):
        waves = waves - (waves + 2 * np.arctan(contact * waves) - _WAVES) / (
            1 + 2 * contact / (1 + (contact * waves) ** 2)
        )
    norms = np.sqrt((1 + np.sin(waves) / waves) / 2)
    return waves**2, 2 * np.sin(waves / 2) / waves / norms, np.cos(np.outer(waves, _PLACES)) / norms[:, None]


def mean_rise(
    setup: Setup, conductivity: float, diffusivity: float, resistance: float, times: Array, model: str = "full"
) -> Array:
    """In kelvin, at each time. It is zero until the step."""
    linear, pace = response(setup, conductivity, resistance, model), diffusivity / setup.length**2
    fourier, lag = pace * times, pace * (setup.lag or 0.0)
    rise = after_step(lambda last: linear.parts(pace * last * GRID, lag).sum(axis=1), times)
    if model == "reduced" or setup.radiation == "linear" or not linear.steady < setup.ambient:
        return rise
    # What T⁴ radiates and what the drive gives beyond their linear terms is a sink, found by iteration.
    grid, step = np.linspace(0, min(fourier[-1], 15 * (1 / linear.rates[0] + lag)), _RADIATING_TIMES, retstep=True)
    field = (linear.parts(grid, lag) / linear.means) @ linear.shapes
    rates, shapes = linear.rates[:_RADIATING_MODES], linear.shapes[:_RADIATING_MODES]
    deficits = np.zeros((len(grid), len(rates)))
    for _ in range(3):
        rises = np.clip(field - deficits @ shapes, 0, setup.ambient)
        sinks = _higher_terms(setup, conductivity, resistance, rises) @ shapes.T / rises.shape[1]
        for n, decay in enumerate(np.exp(-rates * step)):
            deficits[:, n] = lfilter([(1 - decay) / rates[n] / 2] * 2, [1, -decay], sinks[:, n])
    return rise - np.interp(fourier, grid, deficits @ linear.means[:_RADIATING_MODES])


def _higher_terms(setup: Setup, conductivity: float, resistance: float, rises: Array) -> Array:
    x = rises / setup.ambient
    radiated = setup.radiation_number(conductivity) * setup.ambient * x * x * (6 + x * (4 + x))
    if setup.source_resistance is None:
        return radiated
    local = 1 + setup.slope * rises / resistance
    loop = np.maximum(setup.slope * rises.mean(axis=1, keepdims=True) / (resistance + setup.source_resistance), -0.5)
    heated = local / (1 + loop) ** 2 - (local - 2 * loop)
    return radiated - heated * setup.current**2 * resistance * setup.thermal_resistance(conductivity)


def reduced_errors(setup: Setup, conductivity: float, resistance: float) -> dict[str, float]:
    """The reduced model's relative errors, from the steady rise and from the slowest mode."""
    full, reduced = (response(setup, conductivity, resistance, model) for model in ("full", "reduced"))
    return {
        "conductivity": reduced.steady / full.steady - 1,
        "diffusivity": float(full.rates[0] / reduced.rates[0] - 1),
    }


def safe_rise(setup: Setup, conductivity: float, resistance: float, most_rise: float) -> float:
    """The steady mean rise. A current that would run away, or pass `most_rise`, is refused."""
    rise = response(setup, conductivity, resistance).steady
    if rise > most_rise:
        outcome = "run away" if math.isinf(rise) else f"rise by {rise:.3g} K, and the limit is {most_rise:g} K"
        raise InputError(f"at {setup.current * 1e3:.3g} mA the fibre would {outcome}; lower --current")
    return rise
