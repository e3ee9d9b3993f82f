from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from heatpulse.errors import InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.methods.tps import full_window
from heatpulse.methods.tps import window as iso_window
from heatpulse.methods.tps.budget import budgets
from heatpulse.methods.tps.checks import check_fit
from heatpulse.methods.tps.full import TYPICAL_CONTACT, Curve, FullFit, Model, fit_full
from heatpulse.methods.tps.full_checks import check_full_fit
from heatpulse.methods.tps.inputs import DEFAULT_UNCERTAINTIES, ISO_POWERS
from heatpulse.methods.tps.iso import FEWEST_POINTS, IsoFit
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.transient import Transient
from heatpulse.methods.tps.uncertainty import assess, estimates, slow_noise
from heatpulse.result import Check, Estimate, Result, Trace, Window


@dataclass(frozen=True)
class Analysis:
    result: Result
    fit: IsoFit | FullFit


def analyse(transient: Transient, setup: Setup, window: Window | None = None) -> Analysis:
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
    model = Model(Curve(*transient.driven_points()), setup)
    if window:
        rows = model.curve.between(*window)
        iso_window.require_points(transient, rows.stop - rows.start, *window)
        fit, was_cut = fit_full(model, rows), False
    else:
        fit, was_cut = full_window.fit_best_window(model)
    uncertainty = assess(fit, transient.drift.u if transient.drift else 0.0, was_cut)
    results = estimates(fit, uncertainty)
    spreads = slow_noise(fit.residuals, fit.jacobian) * np.sqrt(fit.unit_covariance().diagonal())
    details = {
        "contact_resistance": Estimate(fit.contact, float(spreads[-2]) * TYPICAL_CONTACT, "m2 K/W"),
        "time_correction": Estimate(float(fit.parameters[-1]), float(spreads[-1]), "s"),
        "characteristic_time": fit.characteristic_time,
        "probing_depth": fit.probing_depth,
        "residual": fit.noise,
        "points": len(fit.times),
    }
    checks = check_full_fit(fit, was_cut, transient, results, uncertainty)
    result = _result(transient, setup, "full", results, _trace(fit.times, fit.rises, fit.residuals), checks, details)
    return Analysis(replace(result, budget=budgets(fit, uncertainty)), fit)


def _analyse_iso(transient: Transient, setup: Setup, window: Window | None) -> Analysis:
    fit = (
        iso_window.fit_given_window(transient, setup, *window)
        if window
        else iso_window.fit_best_window(transient, setup)
    )
    results = fit.estimates(transient.drift.u if transient.drift else 0.0)
    checks = check_fit(fit, transient, results)
    if setup.rings_assumed:
        checks.append(Check("rings", "ok", f"the sensor's {setup.rings} rings are assumed"))
    trace = _trace(fit.times, fit.rises, fit.solution.residuals)
    result = _result(transient, setup, "iso", results, trace, checks, fit.details())
    inputs = {name: (DEFAULT_UNCERTAINTIES[name], powers) for name, powers in ISO_POWERS.items()}
    return Analysis(with_budget(result, inputs, setup.uncertainty), fit)


def _trace(times: np.ndarray, rises: np.ndarray, residuals: np.ndarray) -> Trace:
    return Trace("temperature", "K", times, rises, rises - residuals)


def _result(
    transient: Transient,
    setup: Setup,
    model: str,
    results: dict[str, Estimate],
    trace: Trace,
    checks: list[Check],
    details: dict[str, Any],
) -> Result:
    given = {key: value for key, value in asdict(setup).items() if key not in ("model", "uncertainty")}
    return Result(
        method="tps",
        model=model,
        run=transient.name,
        results=results,
        window=(float(trace.x[0]), float(trace.x[-1])),
        checks=checks + transient.checks,
        acquisition=transient.acquisition,
        parameters=given | {"rings": setup.rings or "disk"} | transient.conditions,
        fit=details | ({"drift": transient.drift} if transient.drift else {}),
        emulated=transient.emulated,
        traces=[trace],
    )
