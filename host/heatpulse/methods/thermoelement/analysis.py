"""From the EMF after a step of light to flux and diffusivity."""

import math
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.budget import with_budget
from heatpulse.fitting.checks import check_misfit, check_plausibility, check_precision
from heatpulse.fitting.separable import solve
from heatpulse.fitting.step_response import Curve, check_span
from heatpulse.methods.thermoelement.model import Setup, emf, temperature_rise
from heatpulse.methods.thermoelement.parameters import INPUTS
from heatpulse.result import Check, Estimate, Result, Trace, Window, grade

# In the diffusivity's logarithm: the step of the derivative, and how far the search goes from the first estimate.
_NUDGE, _LOG_RANGE = 1e-5, 5.0
# In kelvin, to warn and to fail, since the model holds the crystal's properties constant.
_LARGE_RISE = (20, 200)


def analyse(
    curve: Curve, setup: Setup, window: Window | None = None, shares: Mapping[str, float] | None = None
) -> Result:
    """Flux and diffusivity, beside an offset for the leads' own thermal EMFs. Unusable data raise InputError."""
    curve = curve.within(window)
    curve.change("EMF")
    guess = setup.time_constant(1) / curve.time_constant()

    def shape(p: Array) -> Array:
        here, near = (emf(setup, 1, guess * math.exp(p[0] + step), curve.times) for step in (0, _NUDGE))
        return np.array([here, (near - here) / _NUDGE]) / setup.sensitivity

    bound = np.array([_LOG_RANGE])
    solution = solve(shape, curve.values, np.zeros(1), -bound, bound, np.ones(1))
    flux, diffusivity = solution.amplitude / setup.sensitivity, guess * math.exp(solution.parameters[0])
    flux_share, diffusivity_share = solution.noise * np.sqrt(np.abs(solution.unit_covariance().diagonal()))
    results = {
        "flux": Estimate(flux, abs(flux) * math.hypot(flux_share, curve.scale_uncertainty), "W/m2"),
        "diffusivity": Estimate(diffusivity, diffusivity * float(diffusivity_share), "m2/s"),
    }
    time_constant = setup.time_constant(diffusivity)
    rise = float(temperature_rise(setup, flux, diffusivity, np.zeros(1), curve.times[-1:])[0, 0])
    checks = [
        check_precision(results, solution.converged and not solution.at_bound, "use more light or a longer step"),
        check_plausibility(results, "the height and the times"),
        _check_polarity(flux),
        check_span(curve.times, time_constant),
        check_misfit(solution.residuals, solution.amplitude, "check --absorption, the columns and the source"),
        Check(
            "rise", grade(abs(rise), *_LARGE_RISE), f"the back face warms by {rise:.3g} K; the model is linear in it"
        ),
        *curve.checks,
    ]
    result = Result(
        method="thermoelement",
        model="full",
        run=curve.name,
        results=results,
        window=(float(curve.times[0]), float(curve.times[-1])),
        checks=checks,
        acquisition=curve.acquisition,
        parameters=asdict(setup),
        fit={"offset": solution.intercept, "sensitivity": setup.sensitivity, "time_constant": time_constant},
        emulated=curve.emulated,
        traces=[Trace("EMF", "V", curve.times, curve.values, curve.values - solution.residuals)],
    )
    return with_budget(result, INPUTS, shares)


def _check_polarity(flux: float) -> Check:
    if flux > 0:
        return Check("polarity", "ok", "the EMF has the sign that the thermopower gives")
    message = "the flux is negative: the EMF leads are swapped, or --seebeck has the wrong sign"
    return Check("polarity", "failed", message)
