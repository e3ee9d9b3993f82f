from dataclasses import asdict, dataclass, replace

from heatpulse.errors import InputError
from heatpulse.result import Result
from heatpulse.tps.checks import check_fit
from heatpulse.tps.iso import FEWEST_POINTS, IsoFit
from heatpulse.tps.setup import Setup
from heatpulse.tps.transient import Transient
from heatpulse.tps.window import fit_best_window, fit_given_window


@dataclass(frozen=True)
class Analysis:
    result: Result
    fit: IsoFit


def analyse(transient: Transient, setup: Setup, window: tuple[float, float] | None = None) -> Analysis:
    if setup.clearance is not None and setup.clearance <= 0:
        raise InputError("--specimen-radius must exceed the sensor's radius")
    heated = transient.times > 0
    if heated.sum() < FEWEST_POINTS:
        raise InputError(f"{transient.name} has {heated.sum()} points after time zero; a fit needs {FEWEST_POINTS}")
    if not heated.all():
        transient = replace(transient, times=transient.times[heated], rises=transient.rises[heated])
    fit = fit_given_window(transient, setup, *window) if window else fit_best_window(transient, setup)
    results = fit.estimates(transient.drift.u if transient.drift else 0.0)
    result = Result(
        method="tps",
        model="iso",
        run=transient.name,
        results=results,
        window=fit.window,
        checks=check_fit(fit, transient, results) + transient.checks,
        acquisition=transient.acquisition,
        parameters=asdict(setup) | {"rings": setup.rings or "disk"} | transient.conditions,
        fit=fit.details() | ({"drift": transient.drift} if transient.drift else {}),
        emulated=transient.emulated,
    )
    return Analysis(result, fit)
