"""A parameter is declared once, and takes effect or is refused."""

import ast
import math
import runpy
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import heatpulse
from heatpulse.methods.registry import METHODS
from heatpulse.methods.tps import method as tps
from heatpulse.workflows import sources
from promises import cases
from support import command
from support.micropython import ROOT
from support.samples import sample

RELEASE = command.FIXTURES / "release-0.1"
RECORD = RELEASE / "tps.hp"


def conductivity(*arguments):
    return command.value(command.heatpulse("fit", "tps", *arguments, "--json").json, "conductivity")


@pytest.mark.parametrize("method", cases.METHODS)
def test_whatever_reads_a_table_is_refused_for_a_record(method):
    values = {"columns": "1,2", "units": "ms,mK", "decimal": "comma", "start": "1s", "clock": True}
    attempts = [{name: value} for name, value in values.items() if name in METHODS[method].fit.declared]
    attempts += [{"type": "K", "cold_junction": "0C"}] * ("type" in METHODS[method].fit.declared)
    for parameters in attempts:
        with pytest.raises(heatpulse.InputError, match=f"--{next(iter(parameters))} would have no effect"):
            heatpulse.fit_file(method, RELEASE / f"{method}.hp", **parameters)


def test_it_is_taken_if_one_of_the_files_is_a_table(tmp_path):
    table = sample("tps").write(tmp_path / "run.csv")
    found = heatpulse.fit_file("tps", RECORD, table, units="s,K", power=0.15, sensor=5501)
    assert [type(one) for one in found] == [heatpulse.Result] * 2


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (f"fit tps {RECORD} --tcr 0.004 --resistance 13", "--resistance would have no effect"),
        (f"fit tps {RECORD} --uncertainty backing=5%", "backing, which is not an input"),
        (f"fit tps {RECORD} --model iso --uncertainty film=5%", "film, which is not an input"),
        (f"fit tps {RELEASE / 'workbook.xlsx'} --tcr 0.004", "--tcr cannot be applied"),
        (f"fit tps {RELEASE / 'tps.csv'} --tcr 0.004 --type K --cold-junction 0C", "--tcr does not go with --type"),
        (f"fit probe {RELEASE / 'probe.hp'} {RELEASE / 'probe.hp'} --profile out.csv", "--profile takes one run"),
        (f"fit tps {RELEASE / 'tps.csv'} --clock --start 1", "--clock does not go with --start"),
        ("measure tps --emulate steel --target 1%", "--target goes with --auto"),
        ("measure fibre --emulate carbon --length 3mm,4mm", "--length: "),
        ("board calibrate --emulate pmma --type N", "--type goes with --thermocouples"),
        ("board calibrate --emulate pmma --uncertainty 1%", "--uncertainty goes with --radius-from"),
    ],
)
def test_other_flags_with_no_effect_are_refused(words, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command.heatpulse(*words.split())
    assert (done.status, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert refusal in done.err


def test_a_coefficient_replaces_a_records():
    found = command.heatpulse("fit", "tps", RECORD, "--json").json
    own, expected = found["parameters"]["tcr"], command.value(found, "conductivity")
    assert conductivity(RECORD, "--tcr", own) == pytest.approx(expected, rel=1e-6)
    # The rise is then taken for a tenth smaller, at the same power.
    assert conductivity(RECORD, "--tcr", 1.1 * own) == pytest.approx(1.1 * expected, rel=0.005)


@pytest.mark.parametrize("off", [0, 0.0, False, np.False_, np.array(0), "no", "false", None])
def test_a_switch_that_is_given_as_off_is_off(off):
    assert METHODS["tps"].measure({"port": "x", "auto": off, "power": 0.1}).auto is False
    assert METHODS["probe"].measure({"port": "x", "store_offset": off, "offset": "3mm"}).store_offset is False


def test_a_switch_that_is_neither_on_nor_off_is_refused():
    with pytest.raises(heatpulse.InputError, match="--auto: it must be true or false"):
        heatpulse.measure("tps", emulate="steel", auto="perhaps")


def test_numpy_s_numbers_and_an_infinite_end_are_taken():
    x, y = sample("tps").values.T
    plain = heatpulse.fit("tps", x, y, power=0.15, radius=6.403e-3, rings=16, window=(5, None), model="iso")
    given = {"power": np.array(0.15), "radius": np.float64(6.403e-3), "rings": np.int32(16), "model": np.str_("iso")}
    for window in ((np.int64(5), math.inf), np.array([5, np.inf]), "5:inf"):
        assert heatpulse.fit("tps", x, y, window=window, **given).results == plain.results


@pytest.mark.parametrize("start", [{}, {"start": 2.0}])
def test_a_clock_s_times_fit_as_their_file_does(tmp_path, start):
    times, rises = sample("tps").values.T
    seconds, rises = np.append(np.arange(11) * 0.2, times + 2), np.append(np.zeros(11), rises)
    rows = [f"10:21:{second:04.1f},{rise:.7f}" for second, rise in zip(seconds, rises, strict=True)]
    (path := tmp_path / "run.csv").write_text("\n".join(["time,rise_K", *rows]))
    given = {"power": 0.15, "sensor": "5501"} | start
    (data,), (from_file,) = heatpulse.read("tps", path), heatpulse.fit_file("tps", path, **given)
    assert (data.x[0], data.parameters) == (0, {})
    assert heatpulse.fit("tps", data.x, data.y, **data.parameters, **given).results == from_file.results
    assert from_file.results["conductivity"].value == pytest.approx(1.14, rel=0.01)


def test_a_clock_s_first_row_is_not_taken_for_the_step(tmp_path):
    times, ohms = sample("fibre").values[3:].T
    rows = [f"12:00:{5 + time:07.4f},{value:.6f}" for time, value in zip(times, ohms, strict=True)]
    (path := tmp_path / "run.csv").write_text("\n".join(["time,resistance_ohm", *rows]))
    given = {"length": 3e-3, "diameter": 7e-6, "current": 1e-4, "slope": -0.4, "emissivity": 0.98}
    (data,) = heatpulse.read("fibre", path)
    assert type(data.x.max()) is np.float64
    for x, clock in ((data.x[:-1], {}), (data.x[:-1].tolist(), {"clock": True})):
        with pytest.raises(heatpulse.InputError, match="does not show when the heating began"):
            heatpulse.fit("fibre", x, data.y[:-1], **given, **clock)


def test_forms_that_the_release_took(tmp_path):
    fit = METHODS["fibre"].fit
    assert (fit({"units": ("s", None)}).units, fit({"units": ["s,K"]}).units) == (("s", ""), ("s", "K"))
    errors = heatpulse.fit_file("fibre", "a.csv", "b.csv", "c.csv", current=[1, 2])
    assert ["2 values for 3 files" in str(error) for error in errors] == [True] * 3
    (tmp_path / "m.toml").write_text('[[step]]\nmethod = "tps"\nuncertainty = "thickness=1%"')
    assert command.heatpulse("flight", "check", tmp_path / "m.toml").status == 0


def test_what_the_front_panel_cannot_do_is_warned_of(tmp_path):
    (tmp_path / "m.toml").write_text('start = "button"\n[[step]]\nmethod = "tps"\nrepeat = 5\nrest = 60')
    assert "line 4, step 1, repeat: on the front panel" in command.heatpulse("flight", "check", tmp_path / "m.toml").err


@pytest.mark.parametrize(
    "words",
    [
        f"report {RECORD} {RELEASE / 'radial.hp'} --out page.html",
        f"report {RECORD} --model iso --out page.html",
        f"fit fibre {RELEASE / 'fibre.hp'} {RELEASE / 'fibre-long.hp'}",
        f"fit probe {RELEASE / 'probe.hp'} {RELEASE / 'probe-hot.hp'} --from cold",
        f"flight summary {command.FIXTURES / 'flight-1'}",
    ],
)
def test_each_record_is_decoded_once(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    decoded, read_record = [], sources.read_record
    monkeypatch.setattr(sources, "read_record", lambda path: decoded.append(path) or read_record(path))
    monkeypatch.setattr("heatpulse.reports.page.write_page", lambda *_: None)
    assert command.heatpulse(*words.split()).status in (0, 1)
    assert decoded and len(decoded) == len(set(decoded))


def test_a_fit_holds_blas_to_one_thread_and_then_lets_go(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, analyse = [], tps.analyse
    monkeypatch.setattr(tps, "analyse", lambda *arguments: seen.append(threads()) or analyse(*arguments))
    with threadpool_limits(2, "blas"):
        before = threads()
        heatpulse.fit_file("tps", RECORD, model="iso")
        assert (seen, threads()) == ([{1}], before)


def test_the_library_loads_no_command_line():
    source = f"import sys, heatpulse; heatpulse.fit_file('tps', {str(RECORD)!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", source], text=True).split()
    assert "heatpulse.workflows.fit" in loaded and "heatpulse.cli" not in loaded


def test_help_and_an_editor_show_each_keyword():
    stub = ast.parse(runpy.run_path(ROOT / "host" / "api_stub.py")["stub"]())
    overloads = {
        (node.name, ast.unparse(node.args.args[0].annotation)): node for node in stub.body if hasattr(node, "args")
    }
    for name, method in METHODS.items():
        for function, parameters in (("fit_file", method.fit), ("plan", method.plan), ("measure", method.measure)):
            overload = overloads[function, f"Literal['{name}']"]
            shown = (
                getattr(heatpulse, function).__doc__.partition(f'Keywords for "{name}":\n\n')[2].partition("\n\n")[0]
            )
            assert [keyword.arg for keyword in overload.args.kwonlyargs] == list(parameters.declared)
            assert [line.split()[0] for line in shown.splitlines()] == list(parameters.declared)
            assert all(line in ast.get_docstring(overload) for line in shown.splitlines())
