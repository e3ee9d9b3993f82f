"""Whether an ISO fit can be trusted."""

import math

from heatpulse.fitting.checks import check_plausibility
from heatpulse.methods.tps.iso import FEWEST_POINTS, IsoFit, fit_iso
from heatpulse.methods.tps.transient import Transient
from heatpulse.result import Check, Estimate, grade

# The default sensor's metal and films, per unit area: J/(m² K), and W/K along the sheet.
_SHEET_HEAT_CAPACITY = 97.0
_SHEET_CONDUCTANCE = 6e-6


def check_fit(fit: IsoFit, transient: Transient, results: dict[str, Estimate]) -> list[Check]:
    return [
        check_characteristic_time(fit.window[1], fit.characteristic_time),
        _probing_depth(fit),
        check_rise(_rise(fit), float(fit.rises[-1] - fit.solution.intercept), fit.solution.noise),
        check_drift(transient.drift, fit.window, _rise(fit)),
        _precision(fit, results),
        _stability(fit),
        check_plausibility(results, "the power and the radius"),
        _sensor(fit, results),
    ]


def check_characteristic_time(end: float, theta: float, latest: float = 1.05) -> Check:
    ratio = end / theta
    message = f"the window ends at {ratio:.3g} of the characteristic time, {theta:.3g} s"
    if ratio < 0.25:
        remedy = f"; it should reach {theta / 4:.3g} s, which takes a longer run, a larger specimen or a smaller sensor"
        return Check("characteristic_time", "failed" if ratio < 0.05 else "warning", message + remedy)
    if ratio > latest:
        remedy = "; use an earlier window, a faster rate or a larger sensor"
        return Check("characteristic_time", "failed" if ratio > 4 * latest else "warning", message + remedy)
    return Check("characteristic_time", "ok", message)


def _probing_depth(fit: IsoFit) -> Check:
    depth, clearance = fit.probing_depth, fit.setup.clearance
    message = f"the heat reached {depth * 1e3:.3g} mm"
    if clearance is None:
        return Check("probing_depth", "ok", message + "; the specimen must extend that far from the sensor all round")
    level = grade(depth / clearance, 1.0, 1.2)
    remedy = "" if level == "ok" else "; use an earlier window or a larger specimen"
    return Check("probing_depth", level, f"{message} of the {clearance * 1e3:.3g} mm available{remedy}")


def check_rise(rise: float, total: float, noise: float) -> Check:
    """`rise` is within the window, and `total` since the heating began."""
    message = f"the temperature rose {rise:.3g} K within the window"
    if not rise > 0:
        return Check("temperature_rise", "failed", "the temperature does not rise; check the columns and the sensor")
    if noise > rise / 200:
        level = grade(noise / rise, 1 / 200, 1 / 30)
        return Check(
            "temperature_rise", level, f"{message}, only {rise / noise:.0f} times the residuals; use more power"
        )
    level = grade(total, 10, 50)
    return Check(
        "temperature_rise",
        level,
        f"{message}, and {total:.3g} K in all" + ("" if level == "ok" else "; use less power"),
    )


def check_drift(drift: Estimate | None, window: tuple[float, float], rise: float) -> Check:
    if drift is None:
        return Check("drift", "ok", "no drift is known, so the data are taken as free of it")
    share = abs(drift.value) * (window[1] - window[0]) / max(abs(rise), 1e-12)
    level = grade(share, 0.02, 0.1)
    remedy = "" if level == "ok" else "; let the specimen settle, and measure again"
    return Check(
        "drift", level, f"a drift of {drift.value * 1e6:.3g} µK/s, {share:.2%} of the rise, was removed{remedy}"
    )


def _precision(fit: IsoFit, results: dict[str, Estimate]) -> Check:
    if not fit.solution.converged or fit.solution.at_bound:
        return Check("precision", "failed", "the fit found no minimum in range; the data are not such a transient")
    conductivity, diffusivity = (results[name].u / abs(results[name].value) for name in ("conductivity", "diffusivity"))
    level = grade(max(conductivity, diffusivity / 2), 0.01, 0.05)
    remedy = "" if level == "ok" else "; use more power or a longer run"
    message = f"noise leaves {conductivity:.2%} in conductivity and {diffusivity:.2%} in diffusivity{remedy}"
    return Check("precision", level, message)


def _stability(fit: IsoFit) -> Check:
    """A boundary, a step or a draught makes the window's early part disagree with the whole."""
    count = len(fit.times) * 3 // 5
    if count < FEWEST_POINTS:
        return Check("stability", "warning", "there are too few points to compare parts of the window")
    early = fit_iso(fit.times[:count], fit.rises[:count], fit.setup)
    whole, part = fit.estimates(), early.estimates()
    shifts = {name: abs(part[name].value / whole[name].value - 1) for name in ("conductivity", "diffusivity")}
    unexplained = max(
        (shift - 3 * part[name].u / abs(whole[name].value)) / scale
        for (name, shift), scale in zip(shifts.items(), (1, 2), strict=True)
    )
    level = grade(unexplained, 0.01, 0.03)
    remedy = "" if level == "ok" else "; the heat may have reached a surface, or the run was disturbed"
    message = f"with 60% of the window, conductivity moves {shifts['conductivity']:.2%} and diffusivity"
    return Check("stability", level, f"{message} {shifts['diffusivity']:.2%}{remedy}")


def _sensor(fit: IsoFit, results: dict[str, Estimate]) -> Check:
    """The share of the heat that the sensor stores or carries sideways, which this model books to the specimen."""
    stored = _SHEET_HEAT_CAPACITY / abs(2 * results["heat_capacity"].value * fit.setup.radius)
    carried = _SHEET_CONDUCTANCE / abs(2 * results["conductivity"].value * fit.setup.radius)
    error = math.hypot(1.4 * stored, carried)
    level = grade(error, 0.015, 0.03)
    message = f"the ISO model ignores the sensor itself, which can add an error of {error:.1%} beyond u"
    return Check("sensor", level, message + ("" if level == "ok" else "; use --model full"))


def _rise(fit: IsoFit) -> float:
    model = fit.rises - fit.solution.residuals
    return float(model[-1] - model[0])
