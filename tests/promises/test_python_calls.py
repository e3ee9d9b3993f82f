"""The Python functions take each form of value that the release took, and answer in the same way."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import heatpulse
from promises import cases
from promises.cases import FILES, METHODS, printed, released
from promises.comparing import assert_same_fit, assert_same_shape, assert_same_values

FIBRE = {"length": 3e-3, "diameter": "7um", "slope": -0.4, "emissivity": 0.98}
ELEMENT = {"length": "10mm", "height": 2e-3, "absorption": 50}
ISO = {"power": 0.15, "sensor": "5501", "model": "iso"}
# The keywords for each method's stored table, and the same as flags. The plane source's quicker model will do.
KEYWORDS = {
    "tps": ISO,
    "radial": {"radius": 0.05, "positions": (0.0118, 0.0271, 0.0425)},
    "fibre": FIBRE | {"current": 1e-4},
    "probe": {"from_": "cold"},
    "thermoelement": ELEMENT | {"seebeck": 150e-6, "conductivity": 5},
}
FLAGS = cases.TABLES | {"tps": cases.TABLES["tps"] + " --model iso"}

# A method, flags to add for its table, and keywords that must each mean the same.
FORMS = [
    ("tps", "--power 0.125", [{"power": "125mW"}, {"power": "0.125 W"}, {"power": np.float32(0.125)}]),
    ("tps", "--power 1", [{"power": 1}, {"power": np.int64(1)}, {"power": np.float64(1)}, {"power": "1"}]),
    ("tps", "--sensor 8563", [{"sensor": 8563}, {"sensor": 8563.0}, {"sensor": np.int64(8563)}]),
    ("tps", "--rings 12", [{"rings": 12}, {"rings": 12.0}, {"rings": "12"}, {"rings": np.float64(12)}]),
    ("tps", "--rings disk", [{"rings": "disk"}]),
    ("tps", "--window 4:30", [{"window": w} for w in ((4, 30), [4.0, "0.5min"], np.array([4, 30]), "4s:30s")]),
    ("tps", "--window 4:", [{"window": (4, None)}, {"window": ["4s", ""]}, {"window": "4:"}]),
    ("tps", "--window :30", [{"window": (None, 30)}, {"window": (0, 30)}]),
    (
        "tps",
        "--uncertainty power=2%,radius=0",
        [{"uncertainty": u} for u in ({"power": 0.02, "radius": 0}, ["power=2%", "radius=0"], "power=2%, radius=0")],
    ),
    ("tps", "--columns 1,2 --units s,mK", [{"columns": (1, 2), "units": ["s", "mK"]}, {"units": "s, mK"}]),
    ("radial", "--uncertainty radius=1%", [{"uncertainty": {"radius": "1%"}}]),
    (
        "radial",
        "--positions 12mm,27mm,42mm",
        [{"positions": p} for p in (["12mm", 0.027, "4.2cm"], np.array([0.012, 0.027, 0.042]), "12mm,27mm,42mm")],
    ),
    ("fibre", "--slope=-0.5 --ambient 300", [{"slope": "-500mohm/K", "ambient": "26.85C"}]),
    ("fibre", "--emissivity 0", [{"emissivity": 0}]),
    ("thermoelement", "--start=-0.01", [{"start": -0.01}, {"start": "-10ms"}]),
    ("fibre", "--length 4mm", [{"length": [0.004]}, {"length": ("4mm",)}, {"length": np.array([0.004])}]),
    ("fibre", "--source-resistance 5000 --radiation exact", [{"source_resistance": "5kohm", "radiation": "exact"}]),
    ("probe", "--offset 3mm", [{"offset": 0.003, "fit_offset": False}, {"offset": "3mm", "from_": ["cold"]}]),
    ("probe", "--window 25mm:", [{"window": (0.025, None), "fit_offset": True}, {"window": "25mm:", "fit_offset": 1}]),
    (
        "thermoelement",
        "--seebeck 400uV/K,100uV/K --conductivity 6,4 --angle 30deg",
        [{"seebeck": (4e-4, "100uV/K"), "conductivity": np.array([6, 4]), "angle": np.pi / 6}],
    ),
]
PLANS = {
    "tps": {"conductivity": 13, "diffusivity": "3.5mm2/s", "sensor": 5501, "heat_capacity": None},
    "radial": {"radius": 0.05, "diffusivity": 17e-6, "conductivity": 30, "thickness": "2mm"},
    "fibre": FIBRE | {"resistance": "1.3kohm", "conductivity": 7, "diffusivity": 3e-6},
    "probe": {"diameter": 5e-4, "conductivity": 25, "transfer": 350, "gradients": (2000, "1K/mm")},
    "thermoelement": ELEMENT
    | {"seebeck": [4e-4, 1e-4], "conductivity": (6, 4), "angle": "45deg", "flux": 1e4, "diffusivity": 2.5e-6},
}


def fit_table(method, **keywords):
    (result,) = heatpulse.fit_file(method, FILES / f"{method}.csv", **KEYWORDS[method] | keywords)
    assert isinstance(result, heatpulse.Result), result
    return result


def figures(result):
    """Of a result's JSON: the numbers that a parameter can move."""
    values = [estimate["value"] for estimate in result["results"].values()]
    values += [budget["u"] for budget in result["budget"].values()]
    return [*values, *result["window"], *result["parameters"].get("positions", ())]


@pytest.mark.parametrize(("method", "flags", "forms"), FORMS, ids=[f"{method} {flags}" for method, flags, _ in FORMS])
def test_each_form_of_a_value_means_what_its_flag_does(method, flags, forms):
    command = f"fit {method} {method}.csv {FLAGS[method]}"
    expected = pytest.approx(figures(printed(f"{command} {flags}")[0]), rel=1e-5, abs=0)
    assert figures(printed(command)[0]) != expected, "the flags change nothing, so they test nothing"
    for keywords in forms:
        assert figures(fit_table(method, **keywords).to_json()) == expected, keywords


@pytest.mark.parametrize("nothing", [None, False])
@pytest.mark.parametrize("method", METHODS)
def test_each_released_keyword_can_be_left_out_by_none_or_false(method, nothing):
    unset = dict.fromkeys(_keywords("fit", method, but=("plot", "table")), nothing)
    assert fit_table(method, **unset | KEYWORDS[method]) == fit_table(method)


@pytest.mark.parametrize("method", METHODS)
def test_plan_gives_what_the_command_prints(method):
    plan = heatpulse.plan(method, **dict.fromkeys(_keywords("plan", method)) | PLANS[method])
    (expected,) = printed(cases.PLANS[method])
    assert type(plan) is dict and plan.keys() == expected.keys()
    for key, value in expected.items():
        assert plan[key] == pytest.approx(value), key


@pytest.mark.parametrize("method", METHODS)
def test_a_record_is_read_then_fitted_with_its_parameters(method):
    (data,), (then,) = heatpulse.read(method, FILES / f"{method}.hp"), released("fits")[f"{method}.hp"]
    export = released("exports")[method]
    assert isinstance(data, heatpulse.Data) and (data.name, data.method) == (then["run"], method)
    assert data.x.shape == (export["rows"],) and data.y.shape == data.x.shape + (3,) * (method == "radial")
    assert data.parameters.keys() >= {_keyword(flag) for flag in export["flags"]}
    result = heatpulse.fit(data.method, data.x, data.y, name="mine", **data.parameters)
    assert result.valid and result.run == "mine"
    assert_same_values(result.to_json(), then)


@pytest.mark.parametrize("method", METHODS)
def test_plain_lists_are_fitted_as_their_table_is(method):
    (data,) = heatpulse.read(method=method, path=str(FILES / f"{method}.csv"), columns=None, decimal="point")
    assert (data.name, data.parameters) == (method, {})
    result = heatpulse.fit(method=method, x=data.x.tolist(), y=tuple(data.y.tolist()), **KEYWORDS[method])
    assert result.run == "data" and result.results == fit_table(method).results


def test_a_workbook_s_run_is_chosen_by_number_or_by_name():
    path, (_, then) = FILES / "workbook.xlsx", released("fits")["workbook"]
    for run in (2, 2.0, "2", then["run"]):
        (data,) = heatpulse.read("tps", path, run=run)
        assert data.name == then["run"]
        assert data.parameters.items() >= {"power": 1.0, "rings": 16}.items()
    (result,) = heatpulse.fit_file("tps", path, run=2, model="iso")
    assert_same_fit(result.to_json(), then)


def test_pairs_of_materials_and_a_sensor_s_file(tmp_path):
    (sensor := tmp_path / "sensor.toml").write_text('radius = "6mm"\nrings = 12\n')
    (data,) = heatpulse.read("tps", FILES / "tps.csv")
    layers = {"sensor": sensor, "thickness": "9mm", "backing": (0.033, "40kJ/m3K")}
    given = heatpulse.fit("tps", data.x[4::5], data.y[4::5], power=0.15, **layers).to_json()
    assert given["parameters"].items() >= {"radius": 0.006, "rings": 12, "backing": [0.033, 40_000]}.items()


@pytest.mark.parametrize(
    ("method", "other", "per_file"),
    [("fibre", "fibre-long", ("length", "current", "slope")), ("probe", "probe-hot", ("from_",))],
)
def test_lists_give_a_value_for_each_file(method, other, per_file, tmp_path):
    runs = [heatpulse.read(method, FILES / f"{name}.hp")[0] for name in (method, other)]
    paths = [tmp_path / "first.csv", tmp_path / "second.csv"]
    for run, path in zip(runs, paths, strict=True):
        np.savetxt(path, np.column_stack([run.x, run.y]), delimiter=",")
    keywords = {key: value for key, value in runs[0].parameters.items() if key != "emissivity"}
    keywords |= {key: [run.parameters[key] for run in runs] for key in per_file}
    (joint,) = heatpulse.fit_file(method, *paths, **keywords)
    assert_same_values(joint.to_json(), released("fits")[f"{method} pair"][0])


def test_a_folder_or_a_wildcard_stands_for_its_records(tmp_path):
    for name in ("a.hp", "b.hp"):
        shutil.copy(FILES / "thermoelement.hp", tmp_path / name)
    for path in (tmp_path, str(tmp_path / "*.hp")):
        assert [result.valid for result in heatpulse.fit_file("thermoelement", path)] == [True, True]


def test_files_are_written_where_a_path_says(tmp_path):
    fit_table("probe", profile=tmp_path / "profile.csv")
    heatpulse.plan("thermoelement", **PLANS["thermoelement"], field=tmp_path / "field.csv")
    assert (tmp_path / "profile.csv").read_text().startswith("position_m,temperature_K,tip_m")
    assert (tmp_path / "field.csv").read_text().startswith("time_s,emf_V,rise_at_0mm_K")


def test_measure_takes_a_mapping_for_the_specimen_and_names_its_record(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    unset = dict.fromkeys(_keywords("measure", "thermoelement"))
    given = {"emulate": {"flux": 7000, "diffusivity": "2mm2/s"}, "seed": 3.0, "duration": "4s", "rate": 100}
    result = heatpulse.measure("thermoelement", **unset | given | {"cpython": False})
    assert_same_shape([result.to_json()], released("fits")["thermoelement.hp"])
    assert result.results["flux"].value == pytest.approx(7000, rel=0.02)
    assert result.results["diffusivity"].value == pytest.approx(2e-6, rel=0.02)
    (record,) = Path().glob("*.hp")
    assert heatpulse.fit_file("thermoelement", record)[0].results == result.results
    assert capsys.readouterr().out == ""


def test_fit_file_returns_a_bad_file_s_error_in_its_place(tmp_path):
    (words := tmp_path / "words.csv").write_text("no numbers\n")
    paths = [tmp_path / "missing.csv", FILES / "tps.csv", words, FILES / "radial.hp"]
    outcomes = heatpulse.fit_file("tps", *paths, **ISO)
    assert isinstance(outcomes, list)
    assert [isinstance(outcome, heatpulse.InputError) for outcome in outcomes] == [True, False, True, True]
    assert isinstance(outcomes[1], heatpulse.Result) and "missing.csv" in str(outcomes[0])
    (undescribed,) = heatpulse.fit_file("tps", FILES / "tps.csv")
    assert isinstance(undescribed, heatpulse.InputError) and "power" in str(undescribed)


def test_a_result_that_fails_a_check_is_returned():
    (data,) = heatpulse.read("probe", FILES / "probe.csv")
    result = heatpulse.fit("probe", data.x, data.y, from_="hot")
    assert (result.valid, result.level) == (False, "failed")


@pytest.mark.parametrize(
    ("function", "arguments", "keywords", "named"),
    [
        ("fit_file", ("laser", FILES / "tps.csv"), {}, "laser"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"powr": 1}, "powr"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"power": "3kg"}, "power"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"power": -1}, "power"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"power": True}, "power"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"rings": 2.5}, "rings"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"model": "best"}, "best"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"window": (30, 4)}, "window"),
        ("fit_file", ("tps", FILES / "tps.csv"), {"uncertainty": {"colour": 0.1}}, "colour"),
        ("fit", ("tps", [1, 2], [1, 2]), {}, "power"),
        ("fit", ("tps", [1, 2], [1]), ISO, "shape"),
        ("fit", ("tps", [1, 2], [1, 2]), ISO | {"units": "ms,K"}, "units"),
        ("read", ("tps", FILES / "missing.csv"), {}, "missing.csv"),
        ("read", ("tps", FILES / "tps.hp"), {"run": "other"}, "other"),
        ("read", ("tps", FILES / "tps.csv"), {"power": 1}, "power"),
        ("plan", ("radial",), {"radius": 0.05}, "diffusivity"),
        ("measure", ("tps",), {}, "emulate"),
        ("measure", ("tps",), {"emulate": "cheese"}, "cheese"),
    ],
)
def test_a_bad_argument_raises_an_input_error_that_names_it(
    function, arguments, keywords, named, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(heatpulse.InputError, match=named):
        getattr(heatpulse, function)(*arguments, **keywords)


@pytest.mark.parametrize("method", METHODS)
def test_measure_takes_each_released_keyword_and_a_missing_port_is_an_instrument_error(method, tmp_path):
    extra = {"tps": {"repeat": 2.0, "auto": False}, "probe": {"start": "31mm", "end": 0.055, "store_offset": True}}
    keywords = dict.fromkeys(_keywords("measure", method)) | KEYWORDS[method] | extra.get(method, {})
    with pytest.raises(heatpulse.InstrumentError, match="no-port"):
        heatpulse.measure(method, **keywords | {"port": tmp_path / "no-port", "out": tmp_path / "run.hp"})


def _keyword(flag):
    return "from_" if flag == "--from" else flag[2:].replace("-", "_")


def _keywords(command, method, but=()):
    flags = released("flags")[f"heatpulse {command} {method}"]
    return [_keyword(flag) for flag in flags if flag.startswith("--") and flag[2:] not in ("help", "json", *but)]
