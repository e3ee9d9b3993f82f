"""What is sought, given and assumed in the fit of one length of a fibre, or of several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.flaws import Flaw
from heatpulse.fitting.problem import Unknown, Values
from heatpulse.fitting.quantities import Findings, Quantities
from heatpulse.fitting.step_points import Points
from heatpulse.methods.fibre.model import LORENZ, Setup, mean_rise
from heatpulse.methods.fibre.parameters import INPUTS

# How far the two properties may go from their first estimates.
_RANGE = 3000.0
# As shares of the change: how far the sinks may drift during a run, and how far off a baseline may read.
_DRIFT, _BASELINE_OFFSET = 0.03, 0.003
# The emissivity's standard uncertainty, unless the user gives one. That of a bright metal is as large as its value.
_EMISSIVITY_DOUBT = 0.05
# In W/(m² K): the least that a joint of silver paste conducts.
_JOINT = 1e5
# In Ω m: no solid metal or alloy has more, so a fibre with a metal's slope and more than this may be a coated one.
_SOLID_METAL = 2e-6

# Air at about 0.1 Pa.
_GAS = Flaw("conduction by the gas", "give --gas, or fit two lengths", 0.1, "W/(m² K)", can_show=False)
# A source meter's. The board's own switch is far quicker.
_LAG = Flaw("the current's lag", "give --lag, or record from before the step", 1e-3, "ms", 1e-3)
_SWITCH_LAG = 2e-5
_DELAY = Flaw("the step's delay", "give --start", 1e-3, "ms", 1e-3, is_signed=True)
_LINEAR = Flaw(
    "", "use --radiation exact", 1.0, can_show=False, statement="radiation is taken to be linear in the rise"
)
_BARE = Flaw(
    "",
    "give --coat, which may be 0",
    1.0,
    can_show=False,
    statement="the fibre is taken to be bare, though its resistance could be that of a metal coat",
)


@dataclass(frozen=True)
class Length:
    """One curve of a fit. `index` tells its own values from the others'."""

    points: Points
    setup: Setup
    index: int

    def name(self, kind: str) -> str:
        return f"{kind}/{self.index}"

    def cold(self, values: Values) -> float:
        return values[self.name("resistance")]

    def described(self, values: Values) -> Setup:
        """The fibre as these values have it. A loss beyond a black body's is the gas's."""
        setup = self.setup
        sizes = {name: getattr(setup, name) * values[name] for name in ("diameter", "current", "slope")}
        stated = {name: values[name] for name in ("contact", "lag", "coat", "lorenz") if name in values}
        emissivity = min(values["emissivity"], 1.0)
        gas = values["gas"] + (values["emissivity"] - emissivity) * setup.black_loss
        length = setup.length * values[self.name("length")]
        return replace(setup, length=length, emissivity=emissivity, gas=gas, **sizes, **stated)

    def fitted(self, values: Values, model: str) -> Array:
        """The model's resistance at each point."""
        setup, cold, times = self.described(values), self.cold(values), self.points.since_step(values)
        if values.get("linear_radiation"):
            setup = replace(setup, radiation="exact")
        rise = mean_rise(setup, values["conductivity"], values["diffusivity"], cold, times, model)
        rise = rise * values[self.name("run/gain")] + values[self.name("drift")] * self.points.times
        return cold + setup.slope * rise + values.get(self.name("baseline"), 0.0) * (self.points.times <= 0)


def fit(lengths: Sequence[Length], model: str, shares: Mapping[str, float], is_quick: bool) -> Findings:
    """Among the values, conductivity and diffusivity are those of fibre and coat together; among the results, not."""

    def misses(values: Values) -> Array:
        return np.concatenate([(one.points.values - one.fitted(values, model)) * one.points.weights for one in lengths])

    def results(values: Values) -> Values:
        setup, cold = lengths[0].described(values), lengths[0].cold(values)
        coat_conductivity, coat_heat_capacity = setup.metal(cold)
        coat_conductivity += values.get("bare", 0.0) * setup.electronic_conductivity(cold)
        conductivity = values["conductivity"] - coat_conductivity
        heat_capacity = values["conductivity"] / values["diffusivity"] - coat_heat_capacity
        found = {"conductivity": conductivity, "diffusivity": conductivity / heat_capacity}
        if len(lengths) > 1:
            found |= {
                "emissivity": values["emissivity"],
                "loss": values["emissivity"] * setup.black_loss + values["gas"],
            }
        return found

    quantities = _quantities(lengths, model, shares)
    quantities.refuse_idle(shares)
    counts, signal = [len(one.points.times) for one in lengths], math.hypot(*(one.points.signal for one in lengths))
    return quantities.fit(misses, results, counts, signal, is_quick=is_quick)


def _quantities(lengths: Sequence[Length], model: str, given_shares: Mapping[str, float]) -> Quantities:
    quantities, shares, is_joint = Quantities(), {**INPUTS, **given_shares}, len(lengths) > 1
    points, setup = lengths[0].points, lengths[0].setup
    cold, time_constant = float(points.heated.values[0]), points.heated.time_constant()
    conductivity = setup.current**2 * cold * setup.slope * setup.thermal_resistance(1) / (12 * points.change)
    for name, guess in (("conductivity", conductivity), ("diffusivity", setup.length**2 / np.pi**2 / time_constant)):
        quantities.find(name, guess, Unknown.near(guess, _RANGE))
    for name in ("diameter", "current", "slope"):
        quantities.give(name, 1.0, shares[name])
    for one in lengths:
        _state_length(quantities, one, shares["length"])
    if is_joint:
        quantities.find("emissivity", 0.5, Unknown(1.0, low=0.0))
    else:
        share = given_shares.get("emissivity")
        quantities.give(
            "emissivity", setup.emissivity, _EMISSIVITY_DOUBT if share is None else share * setup.emissivity
        )
    quantities.allow("gas", _GAS, setup.gas, shares["gas"])
    quantities.allow("contact", _contact(setup, conductivity, is_joint), setup.contact, shares["contact"])
    lag = points.in_time(replace(_LAG, bound=_SWITCH_LAG) if points.heated.acquisition else _LAG)
    quantities.allow("lag", lag, setup.lag, shares["lag"])
    points.state_start(quantities, _DELAY if points.has_baseline else None)
    if model == "full" and setup.radiation == "linear":
        quantities.allow("linear_radiation", _LINEAR)
    if setup.coat:
        # The coat's heat capacity counts only as a product with its thickness.
        quantities.give("coat", setup.coat, shares["coat"] * setup.coat)
        quantities.give("lorenz", lorenz := setup.lorenz or LORENZ, shares["lorenz"] * lorenz)
    elif setup.coat is None and setup.slope > 0 and cold / setup.thermal_resistance(1) > _SOLID_METAL:
        quantities.allow("bare", _BARE)
    return quantities


def _state_length(quantities: Quantities, one: Length, length_share: float) -> None:
    curve, change = one.points.heated, abs(one.points.change)
    quantities.find(one.name("resistance"), float(curve.values[0]), Unknown(change))
    quantities.give(one.name("length"), 1.0, length_share)
    quantities.give(one.name("run/gain"), 1.0, curve.scale_uncertainty)
    bound = _DRIFT * change / abs(one.setup.slope) / float(curve.times[-1])
    drift = Flaw("the sinks' drift", "heat for longer", bound, "mK/s", 1e-3, is_signed=True)
    quantities.allow(one.name("drift"), drift)
    if one.points.has_baseline:
        words, remedy = "the baseline's offset", "read it with the step's own meter and range"
        quantities.allow(one.name("baseline"), Flaw(words, remedy, _BASELINE_OFFSET * change, "Ω", is_signed=True))


def _contact(setup: Setup, conductivity: float, is_joint: bool) -> Flaw:
    """Each end is a fin in its paste. In one curve, that looks like a longer fibre."""
    bound = 2 / (math.pi * math.sqrt(_JOINT * conductivity * setup.diameter**3))
    return Flaw("each contact's thermal resistance", "give --contact", bound, "K/W", can_show=is_joint)
