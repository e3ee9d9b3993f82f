"""The rival accounts of a scan: how the furnace's profile bends, whether it breaks, and how the probes read it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.rivals import Prior, Rival, Values
from heatpulse.methods.probe.model import Response, Setup
from heatpulse.methods.probe.passes import Pass

# The priors of the searched parameters that describe the probes, and the odds of that account.
Probes = tuple[dict[str, Prior], float]
# As logarithms: how far two probes' offsets may differ; and two legs', when that is unknown and when it is given.
_UNLIKE_PROBES, _UNLIKE_LEGS, _GIVEN_LEGS = 0.5, 0.3, 0.03
# How far two thermocouples' sensitivities may differ.
_GAINS = 0.005
# A single pass that did not stop: the odds, and the logarithm of its trail in offsets. Then a given trail's error.
_MOVING, _LOG_TRAIL, _GIVEN_TRAIL = 0.15, Prior(math.log(0.25), 0.6), 0.2
# Of the trail: the share that acts as a longer offset. It is 1/2 for a rod's own lag, and 0 for a logger's filter.
_IN_THE_ROD = Prior(0.3, 0.3)
# The logarithm of a smooth bend's half width, in offsets.
_LOG_ROUNDING = Prior(0.0, 0.4)
_WAVES = 14


@dataclass(frozen=True)
class Furnace:
    """How the profile may depart from two straight lines."""

    odds: float
    # Whether it bends before the scan, so that the tip remembers another gradient; and whether each side is curved.
    remembered: bool = False
    curved: bool = False
    # Smooth bends anywhere: how much they change the gradient, and over what share of the scan.
    waviness: float = 0.0
    wave_length: float = 1.0


FURNACES = (
    Furnace(0.35),
    Furnace(0.15, remembered=True),
    Furnace(0.1, curved=True),
    Furnace(0.15, remembered=True, curved=True),
    Furnace(0.15, remembered=True, curved=True, waviness=0.08, wave_length=0.3),
    Furnace(0.1, remembered=True, curved=True, waviness=0.4, wave_length=0.25),
)


@dataclass(frozen=True, eq=False)
class Scans:
    passes: Sequence[Pass]
    # For each probe.
    setups: Sequence[Setup]
    # 1 if position grows toward the hot zone, and else −1.
    rising: float

    @cached_property
    def temperatures(self) -> Array:
        return np.concatenate([one.temperatures for one in self.passes])

    @cached_property
    def window(self) -> tuple[float, float]:
        return float(min(p.positions[0] for p in self.passes)), float(max(p.positions[-1] for p in self.passes))

    @property
    def span(self) -> float:
        return self.window[1] - self.window[0]

    @cached_property
    def gradient(self) -> float:
        """The mean one's size."""
        return max(float(np.ptp(one.temperatures)) for one in self.passes) / self.span

    @cached_property
    def wavenumbers(self) -> Array:
        return np.arange(1, _WAVES + 1) * math.pi / self.span

    @cached_property
    def waves(self) -> list[Array]:
        """For each pass, exp(ikx) at its positions."""
        return [np.exp(1j * np.outer(one.positions, self.wavenumbers)) for one in self.passes]

    def offset(self, values: Values, probe: int = 0) -> float:
        return math.exp(values["log_offset"] + probe * values["log_unlike"])

    def trail(self, values: Values) -> float:
        """How far the readings fall behind a moving tip."""
        return math.exp(values["log_trail"]) * self.offset(values) if "log_trail" in values else values["trail"]

    def response(self, values: Values, probe: int, travel: float = 0.0) -> Response:
        offset, entry = self.offset(values, probe), self.setups[probe].entry
        ratio = math.exp(values["log_legs"] / 2)
        legs = {"cold": [offset], "hot": [-offset], "both": [offset * ratio, -offset / ratio]}[entry]
        trail = travel * self.trail(values)
        in_the_rod = trail * values["in_the_rod"] * (entry != "both")
        # However far a search strays, a leg keeps to its own side.
        lengths = [self.rising * leg * max(1 + in_the_rod / (self.rising * leg), 0.1) for leg in legs]
        return Response.of_legs(*lengths).then(trail - in_the_rod)


def probes(scans: Scans) -> Iterator[Probes]:
    """Each account of them and their travel, from the simplest to the most general."""
    first, last, fixed = scans.setups[0], scans.setups[-1], Prior(0.0, 0.0)
    known = {"log_offset": Prior(math.log(scans.span / 12), 1.2), "log_legs": fixed}
    if first.offset:
        known["log_offset"] = Prior(math.log(first.offset), 0.0)
    if first.entry == "both":
        known["log_legs"] = (
            Prior(math.log(first.leg_ratio) / 2, _GIVEN_LEGS) if first.leg_ratio else Prior(0.0, _UNLIKE_LEGS)
        )
    likenesses = [fixed]
    if first.offset and last.offset:
        likenesses = [Prior(math.log(last.offset / first.offset), 0.0)]
    elif len(scans.setups) > 1:
        likenesses.append(Prior(0.0, _UNLIKE_PROBES))
    trails = [({"trail": fixed, "in_the_rod": fixed}, 1.0)]
    directions = {(one.probe, one.travel) for one in scans.passes if one.travel}
    if first.trail:
        trails = [({"trail": Prior(first.trail, _GIVEN_TRAIL * first.trail), "in_the_rod": _IN_THE_ROD}, 1.0)]
    elif first.trail is None and len(directions) > len(scans.setups):
        trails.append(({"trail": Prior(0.0, scans.span / 30), "in_the_rod": _IN_THE_ROD}, 1.0))
    elif first.trail is None and directions:
        trails.append(({"log_trail": _LOG_TRAIL, "in_the_rod": _IN_THE_ROD}, _MOVING))
    for unlike in likenesses:
        for trail, odds in trails:
            yield known | trail | {"log_unlike": unlike}, odds


def rival(scans: Scans, furnace: Furnace, probe: dict[str, Prior], odds: float, bend: str = "break") -> Rival:
    """`bend` is "break" for an interface, "rounded" for one smooth bend of the furnace's own, or "none"."""
    gradient, span = scans.gradient, scans.span
    searched = probe | {"interface": Prior(sum(scans.window) / 2, 0.0 if bend == "none" else span / 3)}
    linear = {
        "levels": Prior(float(scans.temperatures.mean()), 3 * gradient * span),
        "gradient": Prior(0, 3 * gradient),
    }
    if bend != "none":
        linear["break"] = Prior(0.0, gradient)
    if bend == "rounded":
        searched["log_rounding"] = _LOG_ROUNDING
    if furnace.remembered:
        linear["memory"] = Prior(0.0, 0.4 * gradient)
    if furnace.curved:
        linear["curvature"] = Prior(0.0, 0.4 * gradient / span)
    if furnace.waviness:
        linear["waves"] = Prior(0.0, furnace.waviness * gradient)
    if probe["log_unlike"].deviation or (len(scans.setups) > 1 and scans.setups[0].offset):
        linear["gain"] = Prior(0.0, _GAINS)
    is_moving = "log_trail" in probe or probe["trail"].deviation > 0
    if is_moving:
        linear["starts"] = Prior(0.0, gradient)
    traits = {
        "interface": bend == "break",
        "furnace": FURNACES.index(furnace),
        "remembered": furnace.remembered,
        "curved": furnace.curved,
        "unlike": probe["log_unlike"] != Prior(0.0, 0.0),
        "moving": is_moving,
    }
    return Rival(partial(_columns, scans, furnace, frozenset(linear)), searched, linear, odds * furnace.odds, traits)


def _columns(scans: Scans, furnace: Furnace, wanted: frozenset[str], values: Values) -> dict[str, Array]:
    """The passes' rows in turn. Only `levels`, `gradient` and `break` have a value or a slope at the interface."""
    parts = [_pass_columns(scans, furnace, wanted, values, number) for number in range(len(scans.passes))]
    if len(parts) == 1:
        return parts[0]
    columns = {name: np.vstack([part[name] for part in parts]) for name in parts[0] if name != "starts"}
    if "starts" in wanted:
        columns["starts"] = np.vstack(
            [part["starts"] * own for part, own in zip(parts, np.eye(len(parts)), strict=True)]
        )
    return columns


def _pass_columns(
    scans: Scans, furnace: Furnace, wanted: frozenset[str], values: Values, number: int
) -> dict[str, Array]:
    one = scans.passes[number]
    response, past = scans.response(values, one.probe, one.travel), one.positions - values["interface"]
    own, line = np.eye(len(scans.setups))[one.probe], (past - response.shift)[:, None]
    # Two probes need not read alike, so each has a melting point of its own.
    columns = {"levels": np.ones_like(line) * own, "gradient": line}
    if "log_rounding" in values:
        width = scans.offset(values) * math.exp(values["log_rounding"])
        columns["break"] = response.then(width).then(-width).hinge(past)[:, None]
    elif "break" in wanted:
        columns["break"] = response.hinge(past)[:, None]
    if "gain" in wanted:
        columns["gain"] = one.probe * (one.temperatures - one.temperatures.mean())[:, None]
    if "memory" in wanted:
        legs = response.lengths[: 1 + (scans.setups[one.probe].entry == "both")]
        columns["memory"] = np.hstack([_fading(one, legs) * is_own for is_own in own])
    if "starts" in wanted:
        # A pass begins at rest, or moving the other way.
        columns["starts"] = _fading(one, np.array([one.travel * abs(scans.trail(values)) + 1e-12]))
    if "curvature" in wanted:
        columns["curvature"] = response.parabolas(past)
    if "waves" in wanted:
        # The gradient has a Matérn spectrum, whose long tail allows a fairly sharp bend here and there.
        k = scans.wavenumbers
        sizes = (1 + (k * furnace.wave_length * scans.span) ** 2 / 5) ** -1.5
        waves = scans.waves[number] * response.gains(k) - np.exp(1j * k * values["interface"]) * (1 + 1j * k * line)
        waves *= sizes / np.linalg.norm(sizes) / k
        columns["waves"] = np.hstack([waves.real, waves.imag])
    return columns


def _fading(one: Pass, lengths: Array) -> Array:
    """A column for each length: what a unit gradient outside the pass leaves in its readings."""
    edges = np.where(lengths > 0, one.positions[0], one.positions[-1])
    return np.abs(lengths) * np.exp(-(one.positions[:, None] - edges) / lengths)
