"""From two or three thermocouples to a diffusivity."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import combinations, permutations

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.fitting.checks import check_misfit, check_plausibility, check_precision, grade_shortfall
from heatpulse.fitting.noise import fit_line, white_noise
from heatpulse.fitting.step_response import FEWEST_POINTS, Curve
from heatpulse.methods.radial.decay import Decay, fit_best_window, fit_decay, fit_window
from heatpulse.methods.radial.model import SPECIAL_POSITIONS, Setup
from heatpulse.methods.radial.parameters import INPUTS
from heatpulse.result import Check, Estimate, Result, Trace, Window, grade

# What junctions a few percent of the radius from their places do to the first mode's shape.
_SHAPE_TOLERANCE = 0.12
# A wall that loses heat is cooler than the centre, by an amount that fades. From here on, that is fitted too.
_FELT_LOSS = 1e-3
# To warn and to fail: the window in time constants, a pair's disagreement beyond noise, and the bias from heat loss.
_SHORT_SPAN, _PAIR_ERROR, _LOSS_BIAS = (3, 1.5), (0.01, 0.03), (0.003, 0.05)


def analyse(
    curve: Curve, setup: Setup, window: Window | None = None, shares: Mapping[str, float] | None = None
) -> Result:
    """The diffusivity, from a column of temperatures for each position. Unusable data raise InputError."""
    curve = curve.thinned()
    _require_signals(curve, setup)
    times, temperatures = curve.times, curve.values

    def fit(drifting: bool) -> Decay:
        if window:
            return fit_window(times, temperatures, *window, drifting)
        return fit_best_window(times, temperatures, drifting)

    decay = fit(False)
    if abs(loss := _loss(curve, decay)) > _FELT_LOSS:
        decay = fit(True)
    diffusivity = setup.time_constant(1) * decay.rate
    noise_only = {"diffusivity": Estimate(diffusivity, diffusivity * decay.relative_uncertainty, "m2/s")}
    results = {"diffusivity": Estimate(diffusivity, diffusivity * math.hypot(decay.relative_uncertainty, loss), "m2/s")}
    pairs = _pairs(decay, diffusivity)
    inner, outer = np.argmin(setup.positions), np.argmax(setup.positions)
    measured, residuals = (values[:, inner] - values[:, outer] for values in (decay.deviations, decay.residuals))
    checks = [
        check_precision(noise_only, True, "use a stronger pulse"),
        check_plausibility(results, "the radius and the times"),
        _check_span(decay),
        check_misfit(residuals, decay.signal, "the run is cut short within the pulse, or the melt convects"),
        _check_pairs(pairs, diffusivity),
        _check_channels(decay, setup),
        _check_loss(loss),
        *curve.checks,
    ]
    if not decay.found:
        # The other checks would only guess at causes.
        message = "no decay fits the differences; the run may be cut short"
        checks = [Check("precision", "failed", message), *curve.checks]
    result = Result(
        method="radial",
        model="three-mode",
        run=curve.name,
        results=results,
        window=(float(decay.times[0]), float(decay.times[-1])),
        checks=checks,
        acquisition=curve.acquisition,
        parameters=asdict(setup) | curve.conditions,
        fit={
            "time_constant": 1 / decay.rate,
            "linear_from": decay.linear_from(),
            "difference": decay.signal,
            "offsets": (decay.offsets - decay.offsets[0]).tolist(),
            "pairs": pairs,
            "loss_bias": loss,
            "residual": decay.noise,
        },
        emulated=curve.emulated,
        traces=[Trace(f"T{inner + 1} − T{outer + 1}", "K", decay.times, measured, measured - residuals)],
    )
    return with_budget(result, INPUTS, shares)


def _require_signals(curve: Curve, setup: Setup) -> None:
    count = curve.values.shape[1]
    if count != len(setup.positions):
        raise InputError(f"{curve.name} has {count} temperatures, but --positions gives {len(setup.positions)}")
    if len(curve.times) < FEWEST_POINTS:
        raise InputError(f"{curve.name} has {len(curve.times)} points, and a fit needs {FEWEST_POINTS}")
    flat = [np.std(column) <= 1.5 * white_noise(column) for column in curve.values.T]
    # Without the pulse in the data, a junction at the first mode's node is rightly flat.
    suspects = [n for n in range(count) if flat[n] and abs(setup.shapes[n, 0]) > 0.1]
    if suspects and not all(flat):
        raise InputError(f"T{suspects[0] + 1} is flat while the others change; check that junction and its column")


def _loss(curve: Curve, decay: Decay) -> float:
    """Losses speed up the first mode by about the rate at which the whole specimen cools. Returns that share."""
    faded = min(decay.times[0] + 3 / decay.rate, decay.times[-FEWEST_POINTS // 2])
    late = (curve.times >= faded) & (curve.times <= decay.times[-1])
    times, mean = curve.times[late], curve.values[late].mean(axis=1)
    # The thermocouples' mean still holds some of the first mode.
    mode = np.exp(-decay.rate * (times - times[0]))
    share = np.linalg.lstsq(np.column_stack([mode, times - times[0], np.ones(len(times))]), mean)[0][0]
    _, slope, _ = fit_line(times, mean - share * mode)
    elapsed = times - times.mean()
    unexplained = elapsed - (mode - mode.mean()) * (elapsed @ mode) / max(np.var(mode) * len(mode), 1e-200)
    chance = decay.noise / math.sqrt(curve.values.shape[1] * (unexplained @ unexplained) + 1e-200)
    rise = float(mean.mean() - np.min(curve.values[0] - decay.offsets))
    beyond_chance = -math.copysign(math.sqrt(max(slope**2 - (3 * chance) ** 2, 0)), slope)
    return beyond_chance / max(rise, 0.1 * decay.signal) / decay.rate


def _pairs(decay: Decay, diffusivity: float) -> dict[str, Estimate]:
    """The diffusivity that each pair of junctions gives alone."""
    found = {}
    for first, second in combinations(range(decay.deviations.shape[1]), 2):
        pair = fit_decay(decay.times, decay.deviations[:, [first, second]], decay.rate, drifting=decay.drifting)
        value = diffusivity * pair.rate / decay.rate
        found[f"T{first + 1}-T{second + 1}"] = Estimate(value, value * pair.relative_uncertainty, "m2/s")
    return found


def _check_span(decay: Decay) -> Check:
    span = float(decay.times[-1] - decay.times[0]) * decay.rate
    message = f"the window spans {span:.3g} time constants"
    level = grade_shortfall(span, *_SHORT_SPAN)
    return Check("span", level, message if level == "ok" else f"{message}: the run is cut short; watch for longer")


def _check_pairs(pairs: dict[str, Estimate], diffusivity: float) -> Check:
    if len(pairs) == 1:
        return Check("pairs", "ok", "there is one pair, so nothing checks it")
    name = max(pairs, key=lambda name: abs(pairs[name].value - diffusivity) - 3 * pairs[name].u)
    miss = abs(pairs[name].value / diffusivity - 1)
    level = grade(miss - 3 * pairs[name].u / diffusivity, *_PAIR_ERROR)
    if level == "ok":
        return Check("pairs", level, "the three pairs agree within their noise, or 1%")
    return Check("pairs", level, f"{name} alone differs by {miss:.1%}; check for a drifting junction, or convection")


def _check_channels(decay: Decay, setup: Setup) -> Check:
    """The first mode has a known shape, and the heating gives it its sign."""
    found, expected = decay.first_mode, setup.shapes[:, 0] - setup.shapes[:, 0].mean()
    heating = setup.heating or _implied_heating(setup)

    def miss(order: tuple[int, ...]) -> float:
        shape = found[list(order)]
        sign = {"centre": 1.0, "edge": -1.0}.get(heating or "", math.copysign(1, shape @ expected))
        return float(np.linalg.norm(_unit(shape) - sign * _unit(expected)))

    orders = list(permutations(range(len(found))))
    excess = miss(orders[0]) - 4 * decay.amplitude_uncertainty / max(float(np.linalg.norm(found)), 1e-100)
    level = grade(excess, _SHAPE_TOLERANCE, 3 * _SHAPE_TOLERANCE)
    if level == "ok":
        return Check("channels", level, "the differences have the shape that the positions give")
    best = min(orders, key=miss)
    if best == orders[0]:
        return Check("channels", level, "the differences do not suit --positions; check where the junctions are")
    message = f"the channels seem swapped: {', '.join(f'T{n + 1}' for n in best)} would suit --positions"
    other = "centre" if heating == "edge" else "edge"
    if not setup.heating and _check_channels(decay, replace(setup, heating=other)).level == "ok":
        return Check("channels", "warning", f"{message}; or else give --heating {other}")
    return Check("channels", "failed" if heating else level, message)


def _implied_heating(setup: Setup) -> str | None:
    """The heating whose special positions the junctions are at, if any."""
    shares = np.sort(setup.positions) / setup.radius
    for heating, special in SPECIAL_POSITIONS.items():
        if len(special) == len(shares) and np.allclose(shares, special, atol=0.02):
            return heating
    return None


def _unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-100)


def _check_loss(share: float) -> Check:
    level = grade(abs(share), *_LOSS_BIAS)
    if level == "ok":
        return Check("heat_loss", level, f"heat loss moves the diffusivity by about {abs(share):.2%}")
    if share < 0:
        return Check("heat_loss", level, "the specimen goes on warming: the run is cut short, or the furnace drifts")
    message = f"heat lost from the wall raises the diffusivity by about {share:.1%}; insulate it better"
    return Check("heat_loss", level, message)
