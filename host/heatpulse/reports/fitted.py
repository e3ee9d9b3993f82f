"""A result, with what a report says beside it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatpulse.errors import HeatpulseError
from heatpulse.result import Estimate, Result, Window

# How much of the window is given up, at its start and at its end.
_LATER_STARTS = (0.03, 0.08, 0.15, 0.25)
_EARLIER_ENDS = (0.15, 0.3, 0.45, 0.6)


@dataclass(frozen=True)
class Fitted:
    result: Result
    about: dict[str, Any] = field(default_factory=dict)
    # For the window's "start" and its "end": where it was moved to, and the results there.
    stability: dict[str, list[tuple[float, dict[str, Estimate]]]] = field(default_factory=dict)

    @property
    def temperature(self) -> float | None:
        parameters = self.result.parameters
        return parameters.get("temperature") or parameters.get("ambient")


def with_stability(fitted: Fitted, fit: Callable[[Window | None], Result]) -> Fitted:
    """A copy with the results of `fit` as each edge of the window moves in. A window that will not fit is left out."""
    (start, end), stability = fitted.result.window, {}
    windows = {
        "start": [(start + share * (end - start), end) for share in _LATER_STARTS],
        "end": [(start, end - share * (end - start)) for share in _EARLIER_ENDS],
    }
    for index, (edge, moved) in enumerate(windows.items()):
        stability[edge] = [(fitted.result.window[index], fitted.result.results)]
        for window in moved:
            with suppress(HeatpulseError, ArithmeticError, ValueError, np.linalg.LinAlgError):
                stability[edge].append((window[index], fit(window).results))
    return replace(fitted, stability=stability)
