"""Each flaw is corrected from the data, or from an input, or else is bounded and named."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from heatpulse.errors import InputError
from heatpulse.methods.fibre.analysis import analyse
from heatpulse_hil.plants.fibre import FIBRES
from support.command import heatpulse, levels, value
from support.step_runs import disturbed, fibre_trial

CURRENTS = {"carbon": 9e-5, "platinum": 0.013, "nylon": 3.5e-4}
NAMES = ("conductivity", "diffusivity")


@functools.cache
def run(name, baseline=0, **flaws):
    curve, setup = fibre_trial(replace(FIBRES[name], **flaws), CURRENTS[name], count=120, baseline=baseline)
    return replace(curve, values=disturbed(curve, np.random.default_rng(0), noise=2e-4)), setup


def fitted(trial, **stated):
    return analyse([(trial[0], replace(trial[1], **stated))]).to_json()


def errors(result, name):
    return [value(result, quantity) / getattr(FIBRES[name], quantity) - 1 for quantity in NAMES]


@pytest.mark.parametrize(
    ("name", "flaw", "size"), [("carbon", "gas", 1.0), ("platinum", "contact", 1e4), ("nylon", "coat", 1e-8)]
)
def test_a_flaw_that_no_curve_shows_is_corrected_once_it_is_stated(name, flaw, size):
    trial = run(name, **{flaw: size})
    unstated, stated = fitted(trial), fitted(trial, **{flaw: size})
    assumption = "assumed_bare" if flaw == "coat" else f"assumed_{flaw}"
    assert abs(errors(unstated, name)[0]) > 0.05 and assumption in levels(unstated)
    assert errors(stated, name) == pytest.approx([0, 0], abs=2e-3) and assumption not in levels(stated)
    assert stated["budget"]["conductivity"]["terms"][flaw if flaw != "coat" else "lorenz"] > 0


@pytest.mark.parametrize(("name", "flaw", "bound"), [("carbon", "gas", 0.1), ("platinum", "contact", 1900)])
def test_an_assumption_s_term_is_what_the_flaw_does_at_its_bound(name, flaw, bound):
    result = fitted(run(name, **{flaw: bound}))
    for quantity, error in zip(NAMES, errors(result, name), strict=True):
        term = result["budget"][quantity]["terms"][flaw] / value(result, quantity)
        assert term * np.sqrt(3) == pytest.approx(abs(error), rel=0.15)


def test_a_coat_that_is_not_stated_leads_the_budget_and_covers_the_truth():
    result = fitted(run("nylon", coat=1e-8))
    assert levels(result)["assumed_bare"] == "warning"
    assert abs(value(result, "conductivity") - 0.3) < 2 * result["budget"]["conductivity"]["u"]


@pytest.mark.parametrize("baseline", [0, 30])
def test_a_slow_source_and_drifting_sinks_are_found_together(baseline):
    result = fitted(run("platinum", baseline, lag=0.03, drift=-0.1))
    found = {name: one["value"] for name, one in result["fit"]["corrected"].items()}
    assert found == pytest.approx({"lag": 0.03, "drift/0": -0.1}, rel=0.05)
    assert errors(result, "platinum") == pytest.approx([0, 0], abs=5e-3)


@pytest.mark.parametrize("reading", [0.0, 2.162])
def test_a_baseline_that_reads_wrongly_is_dropped_or_is_in_the_budget(reading):
    curve, setup = run("platinum", 30)
    values = np.where(curve.times > 0, curve.values, curve.values - 2.16 + reading)
    result = fitted((replace(curve, values=values), setup))
    # An offset looks like a step that came early, so either may be fitted.
    terms = result["budget"]["conductivity"]["terms"]
    allowed = 2e-3 + 2 * np.hypot(terms.get("baseline", 0), terms.get("delay", 0)) / 71.6
    assert result["valid"] and abs(errors(result, "platinum")[0]) < allowed


@pytest.mark.parametrize("name", ["diameter", "length", "emissivity"])
def test_a_sensitivity_is_what_a_wrong_input_does(name):
    curve, setup = run("carbon")
    result = analyse([(curve, setup)], shares={name: 0.01})
    wrong = analyse([(curve, replace(setup, **{name: getattr(setup, name) * 0.99}))], is_quick=True)
    for quantity in NAMES:
        moved = abs(wrong.results[quantity].value - result.results[quantity].value)
        assert result.budget[quantity].terms[name] == pytest.approx(moved, rel=0.08)


@pytest.mark.parametrize("noise", [{"hum": 0.02, "mains": 11.3}, {"noise": 4e-3, "memory": 3, "bits": 8}])
def test_hum_and_filtered_noise_are_not_misfit(noise):
    curve, setup = run("carbon")
    result = fitted((replace(curve, values=disturbed(curve, np.random.default_rng(1), **noise)), setup))
    assert levels(result)["misfit"] == "ok" and not result["fit"]["corrected"]


def test_a_curve_that_no_flaw_explains_is_not_valid():
    curve, setup = run("carbon")
    bump = 0.3 * np.exp(-(((curve.times - 1) / 0.3) ** 2))
    assert not fitted((replace(curve, values=curve.values + bump), setup))["valid"]


def test_the_uncertainty_of_what_was_not_given_is_refused():
    with pytest.raises(InputError, match="gas, which is not an input"):
        analyse([run("carbon")], shares={"gas": 0.1})


def test_two_lengths_correct_for_the_gas():
    short = run("carbon", gas=3.0)
    long = run("carbon", gas=3.0, length=4.5e-3, resistance=1950.0, slope=-0.6)
    result = analyse([short, long]).to_json()
    assert errors(result, "carbon") == pytest.approx([0, 0], abs=3e-3)
    assert value(result, "loss") == pytest.approx(0.98 * 5.714 + 3, rel=0.01)
    assert (value(result, "emissivity"), levels(result)["surface"]) == (1, "warning")


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("specimen", "flags", "corrected"),
    [
        ("platinum,lag=30ms,drift=20mK/s,gas=2,contact=8K/mW", "--gas 2 --contact 8K/mW", {"lag", "drift/0"}),
        ("nylon", "--coat 10nm", set()),
    ],
)
def test_through_the_firmware(specimen, flags, corrected, tmp_path):
    record = tmp_path / "run.hp"
    result = heatpulse("measure", "fibre", "--emulate", specimen, *flags.split(), "--out", record, "--json").json
    assert result["valid"] and result["fit"]["corrected"].keys() == corrected
    assert errors(result, specimen.partition(",")[0]) == pytest.approx([0, 0], abs=0.015)
    assert heatpulse("fit", "fibre", record, "--json").json == result
