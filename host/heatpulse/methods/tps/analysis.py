"""From a transient to a result: the window, the fit, its uncertainty and its checks."""

from dataclasses import asdict, dataclass, replace

from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.methods.tps import full_window
from heatpulse.methods.tps import window as iso_window
from heatpulse.methods.tps.checks import check_iso_fit
from heatpulse.methods.tps.full import FullFit, fit_full
from heatpulse.methods.tps.full_checks import check_full_fit
from heatpulse.methods.tps.iso import FEWEST_POINTS, IsoFit
from heatpulse.methods.tps.model import FitPoints, Model
from heatpulse.methods.tps.parameters import DEFAULT_UNCERTAINTIES, ISO_POWERS
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.transient import Transient
from heatpulse.methods.tps.uncertainty import assess, budgets, estimates, slow_noise
from heatpulse.result import Check, Estimate, Result, Trace, Window


@dataclass(frozen=True)
class Analysis:
    result: Result
    fit: IsoFit | FullFit


def analyse(transient: Transient, setup: Setup, window: Window | None = None) -> Analysis:
    """Fits the setup's model, in a window of its own choice unless one is given, with the ISO result beside it.

    Raises `InputError` for an impossible setup or too few points. A poor fit is returned, with its failed checks.
    """
    setup.check()
    heated = transient.times > 0
    if not heated.all():
        transient = replace(transient, times=transient.times[heated], rises=transient.rises[heated])
    if heated.sum() < FEWEST_POINTS * transient.samples_per_point:
        raise InputError(f"{transient.name} has {heated.sum()} points after time zero; a fit needs {FEWEST_POINTS}")
    if setup.model == "iso":
        return _analyse_iso(transient, setup, window)
    analysis = analyse_full(transient, setup, window)
    if setup.backing or setup.opposite or setup.symmetry != "isotropic":
        # The standard's bulk model has nothing to say of these.
        return analysis
    return replace(analysis, result=replace(analysis.result, iso=_analyse_iso(transient, setup, window).result))


def analyse_full(transient: Transient, setup: Setup, window: Window | None = None) -> Analysis:
    """The layered fit alone, for a setup that has been checked and times that are all above zero."""
    model = Model(FitPoints(*transient.driven_points()), setup)
    if window:
        rows = model.points.between(*window)
        iso_window.require_points(transient, rows.stop - rows.start, *window)
        fit, was_cut = fit_full(model, rows), False
    else:
        fit, was_cut = full_window.fit_best_window(model)
    uncertainty = assess(fit, transient.drift_uncertainty, was_cut)
    results = estimates(fit, uncertainty)
    spreads = fit.spreads(slow_noise(fit.residuals, fit.jacobian))
    details = {
        "contact_resistance": Estimate(fit.unknowns.contact, spreads.contact, "m2 K/W"),
        "time_correction": Estimate(fit.unknowns.delay, spreads.delay, "s"),
    }
    checks = check_full_fit(fit, was_cut, transient, results, uncertainty)
    result = _result(transient, fit, results, checks, details)
    return Analysis(replace(result, budget=budgets(fit, uncertainty)), fit)


def _analyse_iso(transient: Transient, setup: Setup, window: Window | None) -> Analysis:
    if window:
        fit = iso_window.fit_given_window(transient, setup, *window)
    else:
        fit = iso_window.fit_best_window(transient, setup)
    results = fit.estimates(transient.drift_uncertainty)
    checks = check_iso_fit(fit, transient, results)
    if setup.rings_assumed:
        checks.append(Check("rings", "ok", f"the sensor's {setup.rings} rings are assumed"))
    result = _result(transient, fit, results, checks, fit.details())
    inputs = {name: (DEFAULT_UNCERTAINTIES[name], powers) for name, powers in ISO_POWERS.items()}
    return Analysis(with_budget(result, inputs, setup.uncertainty), fit)


def _result(
    transient: Transient, fit: IsoFit | FullFit, results: dict[str, Estimate], checks: list[Check], fitted: dict
) -> Result:
    """`fitted` holds the fitted values that are not the specimen's."""
    given = {key: value for key, value in asdict(fit.setup).items() if key not in ("model", "uncertainty")}
    details = fitted | {
        "characteristic_time": fit.characteristic_time,
        "probing_depth": fit.probing_depth,
        "residual": fit.noise,
        "points": len(fit.times),
    }
    return Result(
        method="tps",
        model="iso" if isinstance(fit, IsoFit) else "full",
        run=transient.name,
        results=results,
        window=fit.window,
        checks=checks + transient.checks,
        acquisition=transient.acquisition,
        parameters=given | {"rings": fit.setup.rings or "disk"} | transient.conditions,
        fit=details | ({"drift": transient.drift} if transient.drift else {}),
        emulated=transient.emulated,
        traces=[Trace("temperature", "K", fit.times, fit.rises, fit.rises - fit.residuals)],
    )
