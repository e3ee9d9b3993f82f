import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatpulse.methods.tps.iso import fit_iso
from heatpulse.methods.tps.live import LiveFit
from heatpulse.methods.tps.setup import Setup
from support.curves import disk_rise, noisy

DISK = Setup(0.02, 6.4e-3, None, model="iso")


@settings(max_examples=15)
@given(st.floats(-2, 2.6), st.floats(-7.3, -4), st.floats(-1.3, 0), st.floats(-0.01, 0.01))
def test_all_four_parameters_are_found_with_no_guess(log_conductivity, log_diffusivity, log_length, delay):
    conductivity, diffusivity = 10**log_conductivity, 10**log_diffusivity
    end = 10**log_length * 6.4e-3**2 / diffusivity
    times = np.linspace(0.05, 1, 200) * end
    fit = fit_iso(times, 0.3 + disk_rise(times - delay * end, conductivity, diffusivity), DISK)
    assert (fit.conductivity, fit.diffusivity) == pytest.approx((conductivity, diffusivity), rel=2e-4)
    assert fit.time_correction == pytest.approx(delay * end, abs=1e-4 * end)
    assert fit.solution.intercept == pytest.approx(0.3, abs=1e-4 * fit.solution.amplitude)


@pytest.mark.parametrize(
    ("start", "length", "diffusivity", "conductivity"),
    [(20, 0.09, 432.5, 39.50), (10, 0.2, 34.95, 3.246), (20, 0.5, 13.36, 2.846)],
)
def test_the_uncertainty_coefficients_of_the_papers_example(start, length, diffusivity, conductivity):
    times = np.arange(start, start + length * 409.6 + 1e-9, 0.4)
    fit = fit_iso(times, noisy(disk_rise(times, 0.2, 1e-7), 1e-7), DISK)
    assert fit.white_precision / fit.noise == pytest.approx([conductivity, diffusivity], rel=0.01)
    # The u that is given does not know that the noise is white.
    found = fit.estimates()["diffusivity"]
    assert found.u / found.value / fit.noise == pytest.approx(diffusivity, rel=0.25)


def test_every_uncertainty_matches_the_scatter_of_repeats():
    times = np.arange(10, 120, 0.4)
    clean = disk_rise(times, 0.206, 1.22e-7)
    fits = [fit_iso(times, noisy(clean, 1e-4, seed), DISK) for seed in range(200)]
    repeats = [fit.estimates() | fit.details() for fit in fits]
    for name in ("conductivity", "diffusivity", "heat_capacity", "effusivity", "time_correction", "intercept"):
        scatter = np.std([repeat[name].value for repeat in repeats])
        assert np.mean([repeat[name].u for repeat in repeats]) == pytest.approx(scatter, rel=0.15), name


def test_an_uncertain_drift_adds_what_that_drift_would_do():
    times = np.arange(10, 120, 0.4)
    clean = disk_rise(times, 0.206, 1.22e-7)
    fit, drifted = fit_iso(times, clean, DISK), fit_iso(times, clean + 1e-5 * times, DISK)
    assert fit.estimates(1e-5)["conductivity"].u == pytest.approx(
        abs(drifted.conductivity - fit.conductivity), rel=0.03
    )


def test_the_live_fit_converges_and_keeps_a_bounded_number_of_points():
    times = np.arange(1, 60_001) * 0.002
    rises = noisy(disk_rise(times, 0.206, 1.22e-7), 1e-4)
    live, uncertainties = LiveFit(0.002), []
    for part in np.array_split(np.arange(len(times)), 60):
        fit = live.update(times[part], rises[part], DISK)
        uncertainties.append(fit.estimates()["conductivity"].u)
        assert len(live.curve[0]) <= 1024
    assert uncertainties[-1] < uncertainties[5] / 5
    assert (fit.conductivity, fit.diffusivity) == pytest.approx((0.206, 1.22e-7), rel=1e-3)
