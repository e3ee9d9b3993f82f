"""A step's points as a fit with flaws takes them: with their baseline, their weights and the time of the step."""

from dataclasses import dataclass, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.flaws import Flaw
from heatpulse.fitting.noise import white_noise
from heatpulse.fitting.problem import Unknown, Values
from heatpulse.fitting.quantities import Findings, Quantities
from heatpulse.fitting.step_response import Curve, thinned
from heatpulse.result import Trace, Window

# A baseline is weighted by its own noise if it has so many points to show it, and is so much the noisier.
_FEWEST_FOR_NOISE, _NOISIER = 8, 1.5
# As a share of the change: the noise of a computed curve.
_LEAST_NOISE = 1e-7
# As shares of the time constant: a lag or a delay that would be plain to see, and a large one.
_PLAIN, _LARGE = 0.03, 0.1


@dataclass(frozen=True, eq=False)
class Points:
    # Those after the step and in the window.
    heated: Curve
    change: float
    # The baseline's, and then those.
    times: Array
    values: Array
    weights: Array

    @classmethod
    def of(cls, curve: Curve, window: Window | None, quantity: str) -> "Points":
        """No more of the baseline is taken than the heating lasts. Too few points, or flat ones, raise InputError."""
        heated = curve.within(window)
        change, before = heated.change(quantity), (curve.times <= 0) & (curve.times >= -heated.times[-1])
        times, values = thinned(curve.times[before], curve.values[before])
        noise = max(white_noise(np.diff(heated.values)), _LEAST_NOISE * abs(change))
        own = white_noise(np.diff(values)) / _NOISIER if len(values) >= _FEWEST_FOR_NOISE else 0.0
        weights = np.repeat([1 / max(noise, own), 1 / noise], [len(times), len(heated.times)])
        return cls(heated, change, np.append(times, heated.times), np.append(values, heated.values), weights)

    @property
    def has_baseline(self) -> bool:
        return len(self.times) > len(self.heated.times)

    @property
    def signal(self) -> float:
        """The norm of the curve's range, as the points are weighted."""
        return float(np.ptp(self.heated.values) * np.linalg.norm(self.weights))

    def misses(self, fitted: Array) -> Array:
        """In the values' unit, with those of a noisy baseline scaled down to the rest."""
        return (self.values - fitted) * self.weights / self.weights[-1]

    def trace(self, quantity: str, unit: str, fitted: Array) -> Trace:
        """Of the points after the step, from the model's values at all."""
        return Trace(quantity, unit, self.heated.times, self.heated.values, fitted[-len(self.heated.times) :])

    def in_time(self, flaw: Flaw) -> Flaw:
        """A lag or a delay, suited to the pace of this curve."""
        time_constant = self.heated.time_constant()
        return replace(flaw, bound=min(flaw.bound, _PLAIN * time_constant), also=(_LARGE * time_constant,))

    def state_start(self, quantities: Quantities, delay: Flaw | None) -> None:
        """Adds the time of the step: to be found, or as given and perhaps with a `delay`."""
        if span := self.heated.start_range:
            quantities.find("run/start", 0.0, Unknown(float(np.median(np.diff(self.times))), *span))
            return
        quantities.give("run/start", 0.0, self.heated.start_uncertainty)
        if delay:
            quantities.allow("delay", self.in_time(delay))

    def since_step(self, values: Values) -> Array:
        return self.times - values["run/start"] - values.get("delay", 0.0)

    def found_start(self, findings: Findings) -> Values:
        """For the result's `fit`, if the time of the step was to be found."""
        if not self.heated.start_range:
            return {}
        start = findings.estimate("run/start")
        return {"start": start.value, "start_u": start.u}
