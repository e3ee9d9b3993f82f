import math
from dataclasses import replace

import numpy as np
import pytest

from heatpulse.errors import InputError
from heatpulse.methods.fibre.analysis import analyse
from heatpulse.methods.fibre.model import Setup, reduced_errors, response, safe_rise
from heatpulse_hil.plants.fibre import FIBRES
from support.command import heatpulse, levels, value
from support.step_runs import fibre_trial

CARBON = FIBRES["carbon"]


@pytest.fixture(scope="module")
def carbon():
    return fibre_trial(CARBON, 1e-4, count=150)


@pytest.mark.parametrize("slope", [-5, -0.4, 0.4, 60])
def test_the_steady_rise_is_equation_2(slope):
    setup = Setup(3e-3, 7e-6, 1e-4, slope, 0.1)
    root = np.sqrt(complex(4 * setup.radiation_number(7) - setup.heating_number(7)))
    shape = (1 - 2 * np.tanh(root / 2) / root) / root**2
    assert response(setup, 7, 1300).steady == pytest.approx(1.3e-5 * setup.thermal_resistance(7) * shape.real, rel=1e-5)


def test_exact_radiation_recovers_a_hot_fibre_and_linear_warns(carbon):
    curve, setup = carbon
    assert value(analyse([carbon]).to_json(), "conductivity") == pytest.approx(6.83, rel=1e-3)
    assert levels(analyse([(curve, replace(setup, radiation="linear"))]).to_json())["radiation"] == "warning"


def test_a_voltage_drive_is_followed_beyond_its_linear_term():
    result = analyse([fibre_trial(FIBRES["platinum"], 0.02, source=2.3)]).to_json()
    assert [value(result, "conductivity"), value(result, "diffusivity")] == pytest.approx([71.6, 2.51e-5], rel=1e-4)


def test_the_reduced_model_errs_as_predicted_and_fails(carbon):
    result = analyse([carbon], "reduced")
    predicted = reduced_errors(carbon[1], 6.83, 1300)["conductivity"]
    assert result.results["conductivity"].value / 6.83 - 1 == pytest.approx(predicted, rel=0.12)
    assert not result.valid


def test_two_lengths_give_the_emissivity(tmp_path):
    for n in (1, 2):
        fibre = replace(CARBON, length=n * 2e-3, resistance=n * 900, slope=n * -0.3, emissivity=0.7)
        curve, _ = fibre_trial(fibre, 5e-5, 4, 100)
        np.savetxt(tmp_path / f"{n}.csv", np.column_stack([curve.times, curve.values]), delimiter=",")
    flags = "--length 2mm,4mm --slope=-0.3,-0.6 --diameter 7um --current 50uA --radiation exact --json"
    result = heatpulse("fit", "fibre", tmp_path / "1.csv", tmp_path / "2.csv", *flags.split()).json
    assert [value(result, name) for name in ("emissivity", "conductivity")] == pytest.approx([0.7, 6.83], rel=3e-3)


def test_runaway_is_refused():
    setup = Setup(0.01, 25e-6, 0.02, 0.0084)
    critical = 0.02 * math.pi / math.sqrt(setup.heating_number(71.6))
    assert safe_rise(replace(setup, current=0.99 * critical), 71.6, 2, 1e9) > 0
    with pytest.raises(InputError, match="run away"):
        safe_rise(replace(setup, current=1.01 * critical), 71.6, 2, 1e9)


def test_flat_swapped_and_short_inputs(carbon):
    curve, setup = carbon
    noise = np.random.default_rng(0).normal(0, 1e-3, len(curve.times))
    for values, cause in ((1300 + noise, "flat"), (2600 - curve.values, "sign"), (curve.times, "swapped")):
        with pytest.raises(InputError, match=cause):
            analyse([(replace(curve, values=values), setup)])
    assert levels(analyse([fibre_trial(CARBON, 1e-4, 0.4, 30)]).to_json())["span"] == "failed"


@pytest.mark.parametrize("name", [pytest.param("carbon", marks=pytest.mark.campaign), "platinum"])
def test_through_the_firmware(name, tmp_path):
    record, table = tmp_path / "run.hp", tmp_path / "run.csv"
    result = heatpulse("measure", "fibre", "--emulate", name, "--out", record, "--json").json
    assert result["valid"]
    assert heatpulse("fit", "fibre", record, "--json").json == result
    flags = heatpulse("export", record, "--out", table).out.split("give ")[1].split()
    again = heatpulse("fit", "fibre", table, *flags, "--json").json
    for quantity in ("conductivity", "diffusivity"):
        assert value(result, quantity) == pytest.approx(getattr(FIBRES[name], quantity), rel=0.01)
        assert value(again, quantity) == pytest.approx(value(result, quantity), rel=1e-4)


def test_the_pilot_refuses_a_current_that_would_overheat(tmp_path):
    done = heatpulse("measure", "fibre", "--emulate", "platinum", "--current", "150mA", "--out", tmp_path / "r.hp")
    assert done.status == 2
    assert "lower --current" in done.err


@pytest.mark.campaign
@pytest.mark.parametrize("name", ["carbon", "platinum"])
def test_a_dac_with_a_large_offset_does_not_trip_the_guard(name, tmp_path):
    done = heatpulse("measure", "fibre", "--emulate", name, "--seed", 4, "--out", tmp_path / "r.hp", "--json")
    assert done.status == 0, done.err
