from collections.abc import Callable

import numpy as np

from heatpulse.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class LookupTable:
    """The integral of a smooth function, as cubics on an even grid, so that a look-up needs no search.

    It is `first` at `start`. Outside the grid it goes on as a straight line.
    """

    def __init__(
        self, slope: Callable[[Array], Array], start: float, stop: float, intervals: int, first: float
    ) -> None:
        grid, step = np.linspace(start, stop, intervals + 1, retstep=True)
        inside = grid[:-1, None] + step * (_NODES + 1) / 2
        rises = slope(inside.ravel()).reshape(inside.shape) @ _WEIGHTS * step / 2
        values = first + np.concatenate([[0], np.cumsum(rises)])
        slopes = slope(grid) * step
        left, right = slopes[:-1], slopes[1:]
        cubics = np.array([values[:-1], left, 3 * rises - 2 * left - right, left + right - 2 * rises])
        before, after = [values[0] - slopes[0], slopes[0], 0, 0], [values[-1], slopes[-1], 0, 0]
        self._coefficients = np.column_stack([before, cubics, after])
        self._start = start - step
        self._scale = 1 / step
        self._last = intervals + 1

    def shift(self, offset: float) -> None:
        self._coefficients[0] += offset

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The value and its slope."""
        position = (x - self._start) * self._scale
        index = np.minimum(np.maximum(position.astype(np.intp), 0), self._last)
        u = position - index
        constant, linear, square, cube = self._coefficients.take(index, axis=1)
        cube *= u
        square += cube
        linear += square * u
        return constant + linear * u, (linear + (square + cube) * u) * self._scale
