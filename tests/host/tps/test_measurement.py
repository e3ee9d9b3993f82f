"""From the emulated specimen to the result, through the firmware."""

import numpy as np
import pytest

from heatpulse.device.client import Client
from heatpulse.methods.tps.measurement import heat, survey
from heatpulse.methods.tps.program import Request
from heatpulse.methods.tps.recorded import read_transient
from heatpulse.records.reader import read_record
from heatpulse_hil.bench import Bench
from heatpulse_hil.conditions import IDEAL
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import MATERIALS, Sensor, Specimen
from support.command import heatpulse, levels, value


def heated(client, request):
    return read_transient(heat(client, request, survey(client, request, {}), {"method": "tps"}, None))


def measured(tmp_path, specimen, *flags):
    done = heatpulse("measure", "tps", "--emulate", specimen, "--out", tmp_path / "run.hp", "--json", *flags)
    assert done.status == 0, done.out + done.err
    return done.json


def test_pmma_with_default_settings(pmma):
    _, result = pmma
    assert value(result, "conductivity") == pytest.approx(0.206, rel=0.01)
    assert value(result, "diffusivity") == pytest.approx(1.22e-7, rel=0.02)
    assert set(levels(result).values()) == {"ok"}
    assert result["acquisition"] == {"samples": pytest.approx(2400, rel=0.02), "lost": 0}
    assert result["emulated"]


def test_fitting_the_record_again_gives_the_same_numbers(pmma):
    record, result = pmma
    assert heatpulse("fit", "tps", record, "--json").json == result


def test_the_record_holds_no_true_value(tmp_path):
    measured(tmp_path, "conductivity=0.3125,diffusivity=1.5e-7", "--duration", 30)
    for run in read_record(tmp_path / "run.hp").runs:
        assert "0.3125" not in repr((run.notes, run.header))


@pytest.mark.campaign
@pytest.mark.parametrize(("conductivity", "diffusivity"), [(0.15, 0.7e-7), (0.5, 5e-7)])
def test_other_plastics(tmp_path, conductivity, diffusivity):
    result = measured(tmp_path, f"conductivity={conductivity},diffusivity={diffusivity}", "--seed", 5)
    assert value(result, "conductivity") == pytest.approx(conductivity, rel=0.01)
    assert value(result, "diffusivity") == pytest.approx(diffusivity, rel=0.02)


@pytest.mark.campaign
def test_bridge_noise_is_below_the_papers(tmp_path):
    result = measured(tmp_path, "pmma", "--rate", 2.5)
    assert (result["window"][1] - result["window"][0]) / result["fit"]["points"] == pytest.approx(0.4, rel=0.03)
    assert 7e-6 < result["fit"]["residual"] <= 16e-6


def test_a_measured_baseline_leaves_no_suspicion_of_a_hidden_drift(tmp_path):
    result = measured(tmp_path, "steel", "--power", 1, "--duration", 3, "--rate", 400)
    assert set(levels(result).values()) == {"ok"}
    assert result["results"]["conductivity"]["u"] < 0.005 * 13.6


def test_steel_in_seconds(tmp_path):
    result = measured(tmp_path, "steel", "--power", "0.8W", "--duration", "4s")
    assert (value(result, "conductivity"), value(result, "diffusivity")) == pytest.approx((13.6, 3.6e-6), rel=0.01)


@pytest.mark.parametrize(
    ("mode", "sensor", "temperature", "drift", "noise"),
    [
        ("bridge", Sensor(), 295.15, 1e-4, 6e-5),
        ("bridge", Sensor(resistance=9, lead_resistance=0.6), 330, 0, 6e-4),
        ("comparative", Sensor(resistance=17, lead_resistance=0.6), 280, -1e-4, 2e-3),
    ],
    ids=["drift", "unbalanced", "comparative"],
)
def test_the_corrected_signal_is_the_plants_step_response(mode, sensor, temperature, drift, noise):
    plant = PlaneSource(Specimen(0.206, 1.22e-7, temperature=temperature, drift=drift), sensor, refinement=0.5)
    # The room must add nothing to the drift, nor the thermocouple to the coefficient.
    bench = Bench(plant, seed=3, conditions=IDEAL)
    with Emulator(bench) as emulator, Client(emulator.port, 60) as client:
        recorded = heated(client, Request(power=0.1, duration=30, mode=mode))
    times, rises = recorded.transient.points(1.0)
    truth = recorded.setup.power * plant.modes.step_response(times)
    heating = next(switching.power for switching in bench.history if switching.heater)
    assert recorded.setup.power == pytest.approx(heating, rel=2.5e-3)
    assert np.polyfit(truth, rises, 1)[0] == pytest.approx(1, abs=1e-3)
    assert np.std(rises - np.polyval(np.polyfit(truth, rises, 1), truth)) < noise
    assert recorded.transient.conditions["lead_resistance"] == pytest.approx(sensor.lead_resistance, rel=5e-3)
    assert recorded.transient.drift.value == pytest.approx(drift, abs=4 * recorded.transient.drift.u)


@pytest.mark.campaign
def test_the_monitoring_pulses_warmth_is_not_taken_for_drift(monkeypatch):
    # The converter's noise would hide a bias of 10 µK/s.
    for noise in ("adc1_noise", "fir_noise", "adc2_noise"):
        monkeypatch.setattr(f"heatpulse_hil.chips.ads1263.{noise}", lambda *_: 1e-15)
    plant = PlaneSource(Specimen(0.206, 1.22e-7, drift=1e-4), refinement=0.5)
    with Emulator(Bench(plant, conditions=IDEAL)) as emulator, Client(emulator.port, 60) as client:
        recorded = heated(client, Request(power=0.1, duration=30))
    assert recorded.transient.drift.value == pytest.approx(1e-4, abs=2e-6)


def test_the_filters_delay_is_taken_out():
    plant = PlaneSource(MATERIALS["steel"], refinement=0.5)
    with Emulator(Bench(plant)) as emulator, Client(emulator.port, 60) as client:
        recorded = heated(client, Request(power=1, duration=0.2, rate=2400))
    times, rises = recorded.transient.times[2:12], recorded.transient.rises[2:12]
    fine = np.linspace(0, 0.02, 4000)
    lag = np.interp(rises, recorded.setup.power * plant.modes.step_response(fine), fine) - times
    assert abs(np.mean(lag)) < 50e-6
