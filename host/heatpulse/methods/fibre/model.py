"""A fibre's mean temperature after a step (Xing and others, Eqs. 1 to 5), as a sum of modes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.signal import lfilter

from heatpulse.arrays import Array
from heatpulse.errors import InputError

# The terms fall as the fourth power, so the rest add under 1e-6.
_WAVES = np.pi * np.arange(1, 81, 2)
_MEANS = math.sqrt(8) / _WAVES
_SHAPES = math.sqrt(2) * np.sin(np.outer(_WAVES, (np.arange(24) + 0.5) / 48))
# The higher terms are small and smooth, so a few modes and times hold them.
_RADIATING_MODES, _RADIATING_TIMES = 4, 300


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

    def __post_init__(self) -> None:
        if not self.slope:
            raise InputError("--slope is zero, so the resistance cannot tell the temperature")
        if not 0 < self.diameter < self.length or self.current <= 0:
            raise InputError("--diameter must be below --length, and --current above zero; check their units")

    def thermal_resistance(self, conductivity: float) -> float:
        return 4 * self.length / (math.pi * self.diameter**2 * conductivity)

    def radiation_number(self, conductivity: float) -> float:
        """λ: radiation from the surface over conduction along the fibre."""
        emission = 4 * self.emissivity * Stefan_Boltzmann * self.ambient**3
        return emission * self.length**2 / (self.diameter * conductivity)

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

    def rise(self, fourier: Array) -> Array:
        return -np.expm1(np.minimum(-np.outer(fourier, self.rates), 50)) @ self.amplitudes


def response(setup: Setup, conductivity: float, resistance: float, model: str = "full") -> Response:
    """The linear model's modes, for this cold resistance. The reduced model has no radiation and a steady power."""
    rates, means, shapes = _WAVES**2, _MEANS, _SHAPES
    if model == "full":
        heating = setup.heating_number(conductivity)
        rates = rates + 4 * setup.radiation_number(conductivity) - heating
        if setup.source_resistance is not None:
            # Under a voltage, the current follows the mean temperature, which couples the modes.
            feedback = 2 * heating * resistance / (resistance + setup.source_resistance)
            rates, vectors = np.linalg.eigh(np.diag(rates) + feedback * np.outer(_MEANS, _MEANS))
            means, shapes = _MEANS @ vectors, vectors.T @ _SHAPES
    scale = setup.current**2 * resistance * setup.thermal_resistance(conductivity)
    return Response(rates, scale * means**2 / np.where(rates == 0, 1e-12, rates), means, shapes)


def mean_rise(setup: Setup, conductivity: float, resistance: float, fourier: Array, model: str = "full") -> Array:
    """In kelvin, at each diffusivity × time / length²."""
    linear = response(setup, conductivity, resistance, model)
    rise = linear.rise(fourier)
    if model == "reduced" or setup.radiation == "linear" or not linear.steady < setup.ambient:
        return rise
    # What T⁴ radiates and what the drive gives beyond their linear terms is a sink, found by iteration.
    grid, step = np.linspace(0, min(fourier[-1], 15 / linear.rates[0]), _RADIATING_TIMES, retstep=True)
    field = (-np.expm1(-np.outer(grid, linear.rates)) * linear.amplitudes / linear.means) @ linear.shapes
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
    return {"conductivity": reduced.steady / full.steady - 1, "diffusivity": float(full.rates[0] / np.pi**2 - 1)}


def safe_rise(setup: Setup, conductivity: float, resistance: float, most_rise: float) -> float:
    """The steady mean rise. A current that would run away, or pass `most_rise`, is refused."""
    rise = response(setup, conductivity, resistance).steady
    if rise > most_rise:
        outcome = "run away" if math.isinf(rise) else f"rise by {rise:.3g} K, and the limit is {most_rise:g} K"
        raise InputError(f"at {setup.current * 1e3:.3g} mA the fibre would {outcome}; lower --current")
    return rise
