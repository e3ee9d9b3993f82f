"""From one profile, or two from opposite ends, to the interface, the gradients and the offset."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.fitting.checks import check_misfit
from heatpulse.fitting.general import GeneralSolution, solve_general
from heatpulse.fitting.noise import fit_line
from heatpulse.fitting.step_response import thinned
from heatpulse.methods.probe.model import Profile, Setup, tip_shapes
from heatpulse.methods.probe.parameters import INPUTS
from heatpulse.result import Check, Estimate, Result, Trace, Window, grade

FEWEST_POSITIONS = 12
# Shares of the range that are tried about the interface, when a furnace's profile curves further off.
_NARROWINGS = (0.7, 0.5, 0.35, 0.25)
# The gradients must differ by this many standard uncertainties for there to be an interface.
_CLEAR_BREAK = 6.0


@dataclass(frozen=True)
class Fit:
    profiles: Sequence[Profile]
    # The interface, Λ, the gradients at lesser and at greater positions, then each profile's melting point.
    values: Array
    covariance: Array
    solution: GeneralSolution

    def estimate(self, index: int, unit: str, sign: float = 1.0) -> Estimate:
        return Estimate(sign * float(self.values[index]), math.sqrt(abs(self.covariance[index, index])), unit)

    @property
    def window(self) -> tuple[float, float]:
        return float(min(p.positions[0] for p in self.profiles)), float(max(p.positions[-1] for p in self.profiles))

    @property
    def cost(self) -> float:
        return float(self.solution.residuals @ self.solution.residuals)

    @property
    def signal(self) -> float:
        """How far the tip strays from two straight lines, which is all that tells of Λ."""
        return abs(float((self.values[2] - self.values[3]) * self.values[1]))

    @property
    def is_clean(self) -> bool:
        residuals = self.solution.residuals
        # Second differences, which a smooth misfit leaves alone.
        noise = float(np.std(np.diff(residuals, 2))) / math.sqrt(6)
        return self.solution.noise <= (1 + 3 / math.sqrt(len(residuals))) * noise + 2e-3 * self.signal


def analyse(
    profiles: Sequence[Profile], window: Window | None = None, shares: Mapping[str, float] | None = None
) -> Result:
    profiles = [_within(profile, window or (-math.inf, math.inf)) for profile in profiles]
    rising = _orientation(profiles)
    fit = whole = _fit(profiles, rising)
    if window is None and not whole.is_clean:
        fit = _narrowed(whole, rising)
    profiles, first, setup = fit.profiles, fit.profiles[0], fit.profiles[0].setup
    cold, hot = (2, 3) if rising > 0 else (3, 2)
    results = {
        "interface": fit.estimate(0, "m"),
        "offset": fit.estimate(1, "m"),
        "cold_gradient": fit.estimate(cold, "K/m", rising),
        "hot_gradient": fit.estimate(hot, "K/m", rising),
        "melting_point": fit.estimate(4, "K"),
        "uncorrected_interface": _uncorrected(fit, _direction(setup, rising)),
    }
    checks = [
        _check_break(fit),
        _check_precision(fit),
        _check_span(fit, rising),
        _check_direction(fit, rising),
        *_check_offset(fit, rising),
        check_misfit(fit.solution.residuals, 20 * fit.signal, "check --from and --offset, or narrow --window"),
        *(check for profile in profiles for check in profile.checks),
    ]
    if fit is not whole:
        checks.append(Check("window", "warning", "the profile bends elsewhere too, so only a part of it was fitted"))
    ends = np.cumsum([len(profile.positions) for profile in profiles])[:-1]
    traces = [
        Trace(
            f"{p.name}, from {p.setup.entry}", "K", p.positions, p.temperatures, p.temperatures - miss, "position", "m"
        )
        for p, miss in zip(profiles, np.split(fit.solution.residuals, ends), strict=True)
    ]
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
    """1 if position grows toward the hot zone, and else −1."""
    lines = [fit_line(profile.positions, profile.temperatures) for profile in profiles]
    if any(abs(slope) <= 8 * u for _, slope, u in lines):
        raise InputError("the temperature is flat within its noise; check that the stage moves, and the columns")
    if len({slope > 0 for _, slope, _ in lines}) > 1:
        raise InputError("one profile rises with position and the other falls; both must use the furnace's own scale")
    return math.copysign(1, lines[0][1])


def _direction(setup: Setup, rising: float) -> float:
    return rising if setup.entry == "cold" else -rising


def _fit(profiles: Sequence[Profile], rising: float) -> Fit:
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

    def unpack(p: Array) -> tuple[float, float]:
        return low + span * float(p[0]), setup.offset or span * math.exp(p[-1])

    lower, upper = ([0.0], [1.0]) if setup.offset else ([0.0, math.log(1e-3)], [1.0, 0.0])
    shares = [()] if setup.offset else [(math.log(share),) for share in (0.02, 0.06, 0.15)]
    starts = [np.array([place, *share]) for place in np.linspace(0.04, 0.96, 24) for share in shares]
    start = min(starts, key=lambda p: float(np.sum(linear(*unpack(p))[1] ** 2)))
    solution = solve_general(lambda p: linear(*unpack(p))[1], start, np.array(lower), np.array(upper))
    interface, offset = unpack(solution.parameters)
    found, nudge = linear(interface, offset)[0], 1e-6 * span
    columns = design(interface, offset)
    slopes = [(design(interface + dx, offset + dl) - columns) @ found / nudge for dx, dl in ((nudge, 0), (0, nudge))]
    jacobian = np.column_stack([*slopes, columns])
    return Fit(profiles, np.array([interface, offset, *found]), _covariance(jacobian, solution, setup), solution)


def _covariance(jacobian: Array, solution: GeneralSolution, setup: Setup) -> Array:
    free = [n for n in range(jacobian.shape[1]) if n != 1 or not setup.offset]
    scale = np.linalg.norm(jacobian[:, free], axis=0) + 1e-100
    inverse = np.linalg.pinv(jacobian[:, free] / scale, rcond=1e-14) / scale[:, None]
    variance = float(solution.residuals @ solution.residuals) / (len(jacobian) - len(free))
    covariance = np.zeros((jacobian.shape[1],) * 2)
    covariance[np.ix_(free, free)] = inverse @ inverse.T * variance
    if setup.offset:
        shift = np.insert(-inverse @ jacobian[:, 1], 1, 1.0) * setup.offset_uncertainty
        covariance += np.outer(shift, shift)
    return covariance


def _narrowed(whole: Fit, rising: float) -> Fit:
    """The widest part of the range in which the model holds, and shows a whole break; or else the whole."""
    low, high = whole.window
    for share in _NARROWINGS:
        fits = []
        for start in np.linspace(low, high - share * (high - low), round(3 / share)):
            with suppress(InputError):
                window = (start, start + share * (high - low))
                fits.append(_fit([_within(profile, window) for profile in whole.profiles], rising))
        sound = [f for f in fits if f.is_clean and _check_break(f).level == _check_span(f, rising).level == "ok"]
        if sound:
            return min(sound, key=lambda fit: fit.covariance[0, 0])
    return whole


def _uncorrected(fit: Fit, direction: float) -> Estimate:
    """Where the first profile's two straight parts meet, which is what the usual analysis takes for the interface."""
    weights = np.array([1.0, direction])
    return Estimate(float(weights @ fit.values[:2]), math.sqrt(abs(weights @ fit.covariance[:2, :2] @ weights)), "m")


def _check_break(fit: Fit) -> Check:
    weights = np.array([1.0, -1.0])
    change, u = abs(weights @ fit.values[2:4]), math.sqrt(abs(weights @ fit.covariance[2:4, 2:4] @ weights))
    share = change / np.abs(fit.values[2:4]).max()
    if change > _CLEAR_BREAK * u and share > 0.02:
        return Check("break", "ok", f"the gradient changes by {share:.0%} at the interface")
    return Check("break", "failed", "the gradient has no clear break: the scan is cut short, or misses the interface")


def _check_precision(fit: Fit) -> Check:
    if not fit.solution.converged or fit.solution.at_bound:
        return Check("precision", "failed", "the fit found no minimum in range; give --offset, or a second profile")
    u = fit.estimate(0, "m").u
    level = grade(u, 0.2e-3, 1e-3)
    remedy = "" if level == "ok" else "; use finer steps, a second profile or a known --offset"
    return Check("precision", level, f"the interface is known to {u * 1e3:.2g} mm{remedy}")


def _check_span(fit: Fit, rising: float) -> Check:
    interface, offset = fit.values[:2]
    pasts = [_direction(p.setup, rising) * (p.positions - interface) / offset for p in fit.profiles]
    before, after = min(-past.min() for past in pasts), min(past.max() for past in pasts)
    message = f"the scan reaches {before:.2g} offsets before the interface and {after:.2g} beyond"
    level = grade(max(1 / max(before, 1e-9), 3 / max(after, 1e-9)), 1, 2)
    return Check("span", level, message + ("" if level == "ok" else ": it is cut short; scan further"))


def _check_direction(fit: Fit, rising: float) -> Check:
    """The rounded side of the break lies beyond the interface, which tells where the probe came from."""
    turned = [
        replace(p, setup=replace(p.setup, entry="hot" if p.setup.entry == "cold" else "cold")) for p in fit.profiles
    ]
    other = _fit(turned, rising)
    if fit.cost - other.cost > 16 * other.solution.noise**2 and other.cost < 0.8 * fit.cost:
        entries = ",".join(profile.setup.entry for profile in turned)
        return Check("direction", "failed", f"the profile suits --from {entries} far better; the ends seem swapped")
    if rising < 0:
        return Check(
            "direction", "warning", "the temperature falls with position; check that the leads are not swapped"
        )
    return Check("direction", "ok", "the profile's shape does not contradict --from")


def _check_offset(fit: Fit, rising: float) -> list[Check]:
    """A given offset is held against the one that the profile's own curvature gives."""
    if not fit.profiles[0].setup.offset:
        return []
    free = _fit([replace(p, setup=Setup(p.setup.entry)) for p in fit.profiles], rising)
    found, given = free.estimate(1, "m"), fit.estimate(1, "m")
    level = grade(abs(found.value - given.value) - 3 * math.hypot(found.u, given.u), 0.1e-3, 0.5e-3)
    if level == "ok":
        return [Check("offset", level, "the profile's shape does not contradict the given offset")]
    return [
        Check("offset", level, f"the profile's shape gives an offset of {found.value * 1e3:.3g} mm; use --fit-offset")
    ]
