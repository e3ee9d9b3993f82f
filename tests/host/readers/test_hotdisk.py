import json

import numpy as np
import openpyxl
import pytest

from heatpulse_hil.specimens import MATERIALS, Sensor
from support.command import heatpulse, levels, value
from support.curves import noisy, plant_rise

MICA = Sensor(film_thickness=100e-6, film_conductivity=0.5, film_heat_capacity=2.4e6)
# Description, specimen, milliwatts, seconds, sensor, °C and time correction.
RUNS = [
    ("glass 1", "glass", 150, 40, "Kapton 5501 ", 22, 0.0),
    ("broken", "glass", 150, 40, "Kapton 5501", 22, 0.0),
    ("late steel", "steel", 1000, 5, "Kapton 5501", 22, 0.3),
    ("hot steel", "steel", 1500, 10, "Mica 5082", 300, 0.0),
    ("=drifting", "pmma", 20, 160, "Kapton 5501", 22, 0.0),
]


def write_export(path, runs=RUNS, trimmed=False):
    book = openpyxl.Workbook()
    results, parameters, curves, drifts = map(book.create_sheet, ("Results", "Parameters", "T-t", "T(drift)"))
    results.append(["Results"])
    results.append(["File", "Description", "Th.Conductivity", "Th.Diffusivity"])
    parameters.append(["Parameters"])
    parameters.append(["Description", "Temperature", "Outp.Power", "Meas.Time", "Radius", "Disk Type"])
    # The sheets list the runs in different orders.
    for name, material, power, duration, sensor, celsius, _ in reversed(runs):
        specimen = MATERIALS[material]
        results.append(["a.hot", name, specimen.conductivity, specimen.diffusivity * 1e6])
        results.append(["Average(a)", None, "NaN", "NaN"])
        parameters.append([name, celsius, power, duration, 6.403, sensor])
        parameters.append([])
    for number, (name, material, power, duration, sensor, _, delay) in enumerate(runs):
        times, before, drift = np.arange(1, 201) * duration / 200, np.linspace(0, 40, 101), 3e-4 * ("drift" in name)
        heated = np.maximum(times - delay, 0)
        rises = noisy(plant_rise(heated, MATERIALS[material], power / 1e3, MICA if "Mica" in sensor else None), 5e-5)
        watched = noisy(drift * before, 2e-5 if drift else 5e-3, number)
        for sheet, x, y in ((curves, times, rises + drift * times), (drifts, before, watched)):
            rows = [(None, None)] * (not trimmed) + [
                (name, None),
                ("Time (s)", "Temperature (K)"),
                *zip(x, y, strict=True),
            ]
            for down, row in enumerate(rows, 1):
                for across, cell in enumerate(row, 1 + 3 * number):
                    sheet.cell(down, across, "NaN" if name == "broken" and down > 8 else cell)
    for cell in (cell for sheet in book for row in sheet for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"
    if trimmed:
        for sheet in (results, parameters, drifts):
            book.remove(sheet)
    book.save(path)
    return path


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    done = heatpulse("fit", "tps", write_export(tmp_path_factory.mktemp("export") / "export.xlsx"), "--json")
    return done, {result["run"]: result for result in map(json.loads, done.out.splitlines())}


@pytest.mark.parametrize(("name", "material"), [run[:2] for run in RUNS if run[0] != "broken"])
def test_each_run_is_fitted_with_its_own_parameters(fitted, name, material):
    result, specimen = fitted[1][name], MATERIALS[material]
    assert result["valid"], result["checks"]
    assert value(result, "conductivity") == pytest.approx(specimen.conductivity, rel=0.005)
    assert value(result, "diffusivity") == pytest.approx(specimen.diffusivity, rel=0.015)
    assert result["vendor"]["diffusivity"] == pytest.approx(specimen.diffusivity)


def test_a_bad_run_is_named_and_stops_no_other(fitted):
    done, results = fitted
    assert done.status == 2 and "broken" in done.err and len(results) == len(RUNS) - 1


def test_what_was_assumed_is_said(fitted):
    hot = fitted[1]["hot steel"]
    assumed = next(check["message"] for check in hot["checks"] if check["name"] == "assumed")
    assert "Mica 5082: assumed 16 rings, 100 µm" in assumed
    assert hot["parameters"]["temperature"] == pytest.approx(573.15)


def test_a_noisy_drift_record_is_not_subtracted(fitted):
    assert "baseline" in levels(fitted[1]["glass 1"]) and "baseline" not in levels(fitted[1]["=drifting"])


def test_the_overview_sets_the_vendor_beside_ours(tmp_path):
    out = heatpulse("fit", "tps", write_export(tmp_path / "a.xlsx", RUNS[:3])).out.splitlines()
    assert out[-3].startswith("glass 1 ") and out[-3].endswith("vendor: 1.14 W/(m K) and 0.68 mm²/s")
    assert out[-1] == "2 of 2 runs are valid, and 1 could not be fitted"


def test_a_trimmed_export_takes_its_parameters_from_flags(tmp_path):
    path = write_export(tmp_path / "a.xlsx", RUNS[:3], trimmed=True)
    assert "choose one with --run" in heatpulse("fit", "tps", path, "--power", 0.15, "--sensor", 5501).err
    done = heatpulse("fit", "tps", path, "--run", "glass 1", "--power", 0.15, "--sensor", 5501, "--json")
    assert value(done.json, "conductivity") == pytest.approx(1.14, rel=0.003)
    assert "it has glass 1, broken" in heatpulse("fit", "tps", path, "--run", "lead").err
