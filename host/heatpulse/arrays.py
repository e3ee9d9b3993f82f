from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool]
Integers = NDArray[np.integer[Any]]


class ClockTimes(np.ndarray):
    """Times that were read from a clock, so that their zero says nothing of when the heating began."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:  # noqa: ANN401
        # Their mean or their largest is a plain number.
        return array[()] if return_scalar else array.view(ClockTimes)
