"""From one profile, or two from opposite ends, to the interface, the gradients and the offset."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.fitting.checks import advised, check_misfit
from heatpulse.fitting.general import GeneralSolution, solve_general
from heatpulse.fitting.noise import fit_line
from heatpulse.fitting.step_response import thinned
from heatpulse.methods.probe.model import Profile, Setup, tip_shapes
from heatpulse.methods.probe.parameters import INPUTS
from heatpulse.result import Check, Estimate, Result, Trace, Window, grade

FEWEST_POSITIONS = 12
# Shares of the range that are tried about the interface, when a furnace's profile curves further off.
_NARROWINGS = (0.7, 0.5, 0.35, 0.25)
# For there to be an interface, the gradients must differ by this many standard uncertainties, and by this share.
_CLEAR_BREAK, _LEAST_BREAK = 6.0, 0.02
# In metres, to warn and to fail: the interface's uncertainty, and a given offset's error beyond chance.
_IMPRECISE, _WRONG_OFFSET = (0.2e-3, 1e-3), (0.1e-3, 0.5e-3)
# In offsets: the scan needs a straight part before the interface, and the tip's memory to fade beyond it.
_REACH_BEFORE, _REACH_BEYOND = 1, 3
# In the covariance's order. The lower gradient is that at lesser positions; the melting point is the first probe's.
_PARAMETERS = ["interface", "offset", "lower_gradient", "upper_gradient", "melting_point"]


@dataclass(frozen=True)
class Fit:
    profiles: Sequence[Profile]
    # 1 if position grows toward the hot zone, and else −1.
    rising: float
    values: dict[str, float]
    covariance: Array
    solution: GeneralSolution

    def estimate(self, unit: str, **weights: float) -> Estimate:
        """A weighted sum of parameters, as in estimate("m", interface=1, offset=-1)."""
        rows, vector = [_PARAMETERS.index(name) for name in weights], np.array(list(weights.values()))
        value = sum(weight * self.values[name] for name, weight in weights.items())
        return Estimate(value, math.sqrt(abs(vector @ self.covariance[np.ix_(rows, rows)] @ vector)), unit)

    @property
    def window(self) -> tuple[float, float]:
        return float(min(p.positions[0] for p in self.profiles)), float(max(p.positions[-1] for p in self.profiles))

    @property
    def cost(self) -> float:
        return float(self.solution.residuals @ self.solution.residuals)

    @property
    def signal(self) -> float:
        """How far the tip strays from two straight lines, which is all that tells of Λ."""
        return abs((self.values["lower_gradient"] - self.values["upper_gradient"]) * self.values["offset"])

    @property
    def is_clean(self) -> bool:
        """Whether the residuals are noise, going by their second differences, which a smooth misfit leaves alone."""
        residuals = self.solution.residuals
        noise = float(np.std(np.diff(residuals, 2))) / math.sqrt(6)
        return self.solution.noise <= (1 + 3 / math.sqrt(len(residuals))) * noise + 2e-3 * self.signal


def analyse(
    profiles: Sequence[Profile], window: Window | None = None, shares: Mapping[str, float] | None = None
) -> Result:
    """The interface, from the whole range or the part of it that is straight. Unusable data raise InputError."""
    profiles = [_within(profile, window or (-math.inf, math.inf)) for profile in profiles]
    fit = whole = _fit(profiles, _orientation(profiles))
    if window is None and not whole.is_clean:
        fit = _narrowed(whole)
    profiles, first, setup = fit.profiles, fit.profiles[0], fit.profiles[0].setup
    cold, hot = ("lower_gradient", "upper_gradient") if fit.rising > 0 else ("upper_gradient", "lower_gradient")
    results = {
        "interface": fit.estimate("m", interface=1),
        "offset": fit.estimate("m", offset=1),
        "cold_gradient": fit.estimate("K/m", **{cold: fit.rising}),
        "hot_gradient": fit.estimate("K/m", **{hot: fit.rising}),
        "melting_point": fit.estimate("K", melting_point=1),
        # Where the first profile's two straight parts meet, which the usual analysis takes for the interface.
        "uncorrected_interface": fit.estimate("m", interface=1, offset=_direction(setup, fit.rising)),
    }
    checks = [
        _check_break(fit),
        _check_precision(fit),
        _check_span(fit),
        _check_direction(fit),
        *_check_offset(fit),
        check_misfit(fit.solution.residuals, 20 * fit.signal, "check --from and --offset, or narrow --window"),
        *(check for profile in profiles for check in profile.checks),
    ]
    if fit is not whole:
        checks.append(Check("window", "warning", "the profile bends elsewhere too, so only a part of it was fitted"))
    misses = np.split(fit.solution.residuals, np.cumsum([len(profile.positions) for profile in profiles])[:-1])
    traces = [_trace(profile, miss) for profile, miss in zip(profiles, misses, strict=True)]
    result = Result(
        method="probe",
        model="given-offset" if setup.offset else "one-profile" if len(profiles) == 1 else "two-profile",
        run="+".join(profile.name for profile in profiles),
        results=results,
        window=fit.window,
        checks=checks,
        acquisition=first.acquisition if len(profiles) == 1 else None,
        parameters={"from": ",".join(p.setup.entry for p in profiles), "offset": setup.offset} | first.conditions,
        fit={"residual": fit.solution.noise, "points": len(fit.solution.residuals)},
        emulated=any(profile.emulated for profile in profiles),
        traces=traces,
    )
    return with_budget(result, INPUTS, shares)


def corrected_positions(profile: Profile, offset: float) -> Array:
    """Where each reading belongs: Λ back along the probe."""
    return profile.positions - offset * _direction(profile.setup, _orientation([profile]))


def _within(profile: Profile, window: Window) -> Profile:
    """The readings in the window, in order of position. Too few, or ones in impossible units, are refused."""
    order = np.argsort(profile.positions, kind="stable")
    keep = order[(profile.positions[order] >= window[0]) & (profile.positions[order] <= window[1])]
    if (count := len(np.unique(profile.positions[keep]))) < FEWEST_POSITIONS:
        raise InputError(f"{profile.name} is cut short: it has {count} positions, and a fit needs {FEWEST_POSITIONS}")
    if np.ptp(profile.positions[keep]) > 2 or profile.temperatures.min() <= 1:
        raise InputError(
            f"{profile.name} cannot be positions in metres and temperatures in kelvin; "
            "check that the columns are not swapped, and give their units, as in position_mm,temperature_C"
        )
    positions, temperatures = thinned(profile.positions[keep], profile.temperatures[keep])
    return replace(profile, positions=positions, temperatures=temperatures)


def _orientation(profiles: Sequence[Profile]) -> float:
    """1 if position grows toward the hot zone, and else −1. Flat or contrary profiles raise InputError."""
    lines = [fit_line(profile.positions, profile.temperatures) for profile in profiles]
    if any(abs(slope) <= 8 * u for _, slope, u in lines):
        raise InputError("the temperature is flat within its noise; check that the stage moves, and the columns")
    if len({slope > 0 for _, slope, _ in lines}) > 1:
        raise InputError("one profile rises with position and the other falls; both must use the furnace's own scale")
    return math.copysign(1, lines[0][1])


def _direction(setup: Setup, rising: float) -> float:
    """1 if the tip points toward greater positions, and else −1."""
    return rising if setup.entry == "cold" else -rising


def _fit(profiles: Sequence[Profile], rising: float) -> Fit:
    """The interface and the offset are searched for; the gradients and the melting points are linear."""
    positions = np.concatenate([profile.positions for profile in profiles])
    temperatures = np.concatenate([profile.temperatures for profile in profiles])
    low, span, setup = float(positions.min()), float(np.ptp(positions)), profiles[0].setup
    # Two probes need not read alike, so each has a melting point of its own.
    levels = np.repeat(np.eye(len(profiles)), [len(profile.positions) for profile in profiles], axis=0)

    def design(interface: float, offset: float) -> Array:
        shapes = [tip_shapes(p.positions, interface, offset, _direction(p.setup, rising)) for p in profiles]
        return np.column_stack([np.concatenate(shapes), levels])

    def linear(interface: float, offset: float) -> tuple[Array, Array]:
        columns = design(interface, offset)
        found = np.linalg.lstsq(columns, temperatures)[0]
        return found, temperatures - columns @ found

    def unpack(searched: Array) -> tuple[float, float]:
        """The search is over the interface's place in the range and, unless it is given, the offset's logarithm."""
        place, *log_offset = searched.tolist()
        return low + span * place, setup.offset or span * math.exp(*log_offset)

    lower, upper = ([0.0], [1.0]) if setup.offset else ([0.0, math.log(1e-3)], [1.0, 0.0])
    offsets = [()] if setup.offset else [(math.log(share),) for share in (0.02, 0.06, 0.15)]
    starts = [np.array([place, *offset]) for place in np.linspace(0.04, 0.96, 24) for offset in offsets]
    start = min(starts, key=lambda p: float(np.sum(linear(*unpack(p))[1] ** 2)))
    solution = solve_general(lambda p: linear(*unpack(p))[1], start, np.array(lower), np.array(upper))
    interface, offset = unpack(solution.parameters)
    found, nudge = linear(interface, offset)[0], 1e-6 * span
    columns = design(interface, offset)
    slopes = [(design(interface + dx, offset + dl) - columns) @ found / nudge for dx, dl in ((nudge, 0), (0, nudge))]
    jacobian = np.column_stack([*slopes, columns])
    values = dict(zip(_PARAMETERS, [interface, offset, *found.tolist()], strict=False))
    return Fit(profiles, rising, values, _covariance(jacobian, solution, setup), solution)


def _covariance(jacobian: Array, solution: GeneralSolution, setup: Setup) -> Array:
    """From the noise, and from the uncertainty of an offset that was given."""
    offset = _PARAMETERS.index("offset")
    free = [n for n in range(jacobian.shape[1]) if n != offset or not setup.offset]
    scale = np.linalg.norm(jacobian[:, free], axis=0) + 1e-100
    inverse = np.linalg.pinv(jacobian[:, free] / scale, rcond=1e-14) / scale[:, None]
    variance = float(solution.residuals @ solution.residuals) / (len(jacobian) - len(free))
    covariance = np.zeros((jacobian.shape[1],) * 2)
    covariance[np.ix_(free, free)] = inverse @ inverse.T * variance
    if setup.offset:
        shift = np.insert(-inverse @ jacobian[:, offset], offset, 1.0) * setup.offset_uncertainty
        covariance += np.outer(shift, shift)
    return covariance


def _narrowed(whole: Fit) -> Fit:
    """The widest part of the range in which the model holds, and shows a whole break; or else the whole."""
    low, high = whole.window
    for share in _NARROWINGS:
        fits = []
        for start in np.linspace(low, high - share * (high - low), round(3 / share)):
            with suppress(InputError):
                window = (start, start + share * (high - low))
                fits.append(_fit([_within(profile, window) for profile in whole.profiles], whole.rising))
        sound = [f for f in fits if f.is_clean and _check_break(f).level == _check_span(f).level == "ok"]
        if sound:
            return min(sound, key=lambda fit: fit.estimate("m", interface=1).u)
    return whole


def _trace(profile: Profile, misses: Array) -> Trace:
    quantity, measured = f"{profile.name}, from {profile.setup.entry}", profile.temperatures
    return Trace(quantity, "K", profile.positions, measured, measured - misses, "position", "m")


def _check_break(fit: Fit) -> Check:
    change = fit.estimate("K/m", lower_gradient=1, upper_gradient=-1)
    share = abs(change.value) / max(abs(fit.values["lower_gradient"]), abs(fit.values["upper_gradient"]))
    if abs(change.value) > _CLEAR_BREAK * change.u and share > _LEAST_BREAK:
        return Check("break", "ok", f"the gradient changes by {share:.0%} at the interface")
    return Check("break", "failed", "the gradient has no clear break: the scan is cut short, or misses the interface")


def _check_precision(fit: Fit) -> Check:
    if not fit.solution.converged or fit.solution.at_bound:
        return Check("precision", "failed", "the fit found no minimum in range; give --offset, or a second profile")
    u = fit.estimate("m", interface=1).u
    remedy = "use finer steps, a second profile or a known --offset"
    return advised("precision", grade(u, *_IMPRECISE), f"the interface is known to {u * 1e3:.2g} mm", remedy)


def _check_span(fit: Fit) -> Check:
    interface, offset = fit.values["interface"], fit.values["offset"]
    pasts = [_direction(p.setup, fit.rising) * (p.positions - interface) / offset for p in fit.profiles]
    before, after = min(-past.min() for past in pasts), min(past.max() for past in pasts)
    message = f"the scan reaches {before:.2g} offsets before the interface and {after:.2g} beyond"
    level = grade(max(_REACH_BEFORE / max(before, 1e-9), _REACH_BEYOND / max(after, 1e-9)), 1, 2)
    return Check("span", level, message + ("" if level == "ok" else ": it is cut short; scan further"))


def _check_direction(fit: Fit) -> Check:
    """The rounded side of the break lies beyond the interface, which tells where the probe came from."""
    turned = [
        replace(p, setup=replace(p.setup, entry="hot" if p.setup.entry == "cold" else "cold")) for p in fit.profiles
    ]
    other = _fit(turned, fit.rising)
    if fit.cost - other.cost > 16 * other.solution.noise**2 and other.cost < 0.8 * fit.cost:
        entries = ",".join(profile.setup.entry for profile in turned)
        return Check("direction", "failed", f"the profile suits --from {entries} far better; the ends seem swapped")
    if fit.rising < 0:
        message = "the temperature falls with position; check that the leads are not swapped"
        return Check("direction", "warning", message)
    return Check("direction", "ok", "the profile's shape does not contradict --from")


def _check_offset(fit: Fit) -> list[Check]:
    """A given offset is held against the one that the profile's own curvature gives."""
    if not fit.profiles[0].setup.offset:
        return []
    free = _fit([replace(p, setup=Setup(p.setup.entry)) for p in fit.profiles], fit.rising)
    found, given = free.estimate("m", offset=1), fit.estimate("m", offset=1)
    level = grade(abs(found.value - given.value) - 3 * math.hypot(found.u, given.u), *_WRONG_OFFSET)
    doubt = f"gives an offset of {found.value * 1e3:.3g} mm; use --fit-offset"
    verdict = "does not contradict the given offset" if level == "ok" else doubt
    return [Check("offset", level, f"the profile's shape {verdict}")]
