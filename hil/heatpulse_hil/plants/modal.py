"""Exact time stepping for a finite-volume network, reduced to the few modes that its heater excites."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh
from scipy.sparse import csc_array, tril

Array = NDArray[np.floating[Any]]

# Rates, in 1/s, about which the reduced model matches the full one: one a decade.
_SHIFTS = 10.0 ** np.arange(-4, 6)


class Modes:
    """The response of heater·T to power, where capacity dT/dt = -conductance T + heater power.

    It is built fastest if linked nodes have near numbers. A `copy.copy` is stepped apart from its original.
    """

    def __init__(self, capacity: Array, conductance: csc_array, heater: Array, vectors_per_shift: int = 3) -> None:
        basis = _rational_krylov_basis(capacity, conductance, heater, vectors_per_shift)
        rates, shapes = eigh(basis.T @ (conductance @ basis))
        # An insulated specimen has a mode that never decays; rounding may make its rate negative.
        self.rates = np.maximum(rates, 1e-12)
        self.gains = (heater @ basis @ shapes) ** 2
        self._state = np.zeros_like(self.rates)
        self._duration = 0.0
        self._factors = self._step_factors(1.0)

    def step_response(self, times: Array) -> Array:
        """Kelvin per watt after a step at time zero."""
        return -np.expm1(-np.outer(times, self.rates)) @ (self.gains / self.rates)

    @property
    def rise(self) -> float:
        return float(self._state.sum())

    def advance(self, duration: float, power: float) -> float:
        """Returns the mean rise over the step."""
        if abs(duration - self._duration) > 1e-9 * duration:
            self._duration, self._factors = duration, self._step_factors(duration)
        decay, mean_decay, forced, mean_forced = self._factors
        mean = float(self._state @ mean_decay) + power * mean_forced
        self._state = self._state * decay + power * forced
        return mean

    def _step_factors(self, duration: float) -> tuple[Array, Array, Array, float]:
        x = self.rates * duration
        mean_decay = -np.expm1(-x) / x
        mean_growth = np.where(x < 1e-4, 0.5 - x / 6, (1 - mean_decay) / x)
        return np.exp(-x), mean_decay, self.gains * duration * mean_decay, duration * float(self.gains @ mean_growth)


def _rational_krylov_basis(capacity: Array, conductance: csc_array, heater: Array, vectors_per_shift: int) -> Array:
    """Columns orthonormal under the capacity, which keeps the reduced network passive."""
    basis = np.empty((len(_SHIFTS) * vectors_per_shift, len(heater)))
    size = 0
    links = tril(conductance, format="coo")
    offsets = links.row - links.col
    bands = np.zeros((offsets.max() + 1, len(heater)), order="F")
    bands[offsets, links.col] = links.data
    for shift in _SHIFTS:
        matrix = bands.copy(order="F")
        matrix[0] += shift * capacity
        factor = cholesky_banded(matrix, overwrite_ab=True, lower=True, check_finite=False)
        load = heater
        for _ in range(vectors_per_shift):
            vector = cho_solve_banded((factor, True), load, check_finite=False)
            vector /= np.sqrt(vector @ (capacity * vector))
            load = capacity * vector
            for _ in range(2):
                vector = vector - (basis[:size] @ (capacity * vector)) @ basis[:size]
            norm = np.sqrt(vector @ (capacity * vector))
            if norm > 1e-9:
                basis[size] = vector / norm
                size += 1
    return basis[:size].T
