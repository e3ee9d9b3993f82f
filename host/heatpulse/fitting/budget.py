"""An uncertainty budget in the manner of the GUM, for results that go as powers of their inputs."""

import math
from collections.abc import Mapping
from dataclasses import replace

from heatpulse.result import Budget, Result

# For each input: its relative standard uncertainty unless the user gives better, and its power in each result.
Inputs = Mapping[str, tuple[float, Mapping[str, float]]]


def combined(terms: dict[str, float]) -> Budget:
    """The budget of independent terms, which add in quadrature."""
    return Budget(math.hypot(*terms.values()), terms, max(terms, key=terms.__getitem__))


def with_budget(result: Result, inputs: Inputs, shares: Mapping[str, float] | None = None) -> Result:
    """The result with a budget for each value that has inputs. `shares` replace their relative uncertainties."""
    budget = {}
    for name, found in result.results.items():
        terms = {
            source: abs(found.value * powers[name]) * (shares or {}).get(source, share)
            for source, (share, powers) in inputs.items()
            if name in powers
        }
        if terms:
            budget[name] = combined({"fit": found.u} | terms)
    return replace(result, budget=budget)
