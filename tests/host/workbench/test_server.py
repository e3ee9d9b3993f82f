"""The workbench's server, as its page and as strangers ask it."""

import contextlib
import io
import json
import shlex
import time
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import pytest
from openpyxl import load_workbook

import heatpulse
from heatpulse.records.reader import read_record
from promises.cases import METHODS
from support import command
from support.browser import workbench

RELEASE = command.FIXTURES / "release-0.1"
RECORDS = [RELEASE / f"{method}.hp" for method in METHODS]
# No proxy of the environment is asked for an address on this computer.
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with workbench(folder := tmp_path_factory.mktemp("view"), *RECORDS) as process:
        process.folder = folder
        yield process


def send(address, body=None, **headers):
    data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
    try:
        with OPENER.open(
            urllib.request.Request(address, data, {"Content-Type": "application/json"} | headers)
        ) as reply:
            return reply.status, reply.read()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read()


def ask(server, path, body=None):
    return json.loads(send(f"{server.address}api/{path}", body)[1])


def test_it_listens_on_the_loopback_and_answers_only_its_own_page(server):
    parts = urlsplit(server.address)
    root = f"http://{parts.netloc}/"
    assert parts.hostname == "127.0.0.1" and len(parts.path) > 30
    assert send(server.address)[0] == send(f"{server.address}api/stop", {}, Origin=root[:-1])[0] == 200
    refused = [
        send(root),
        send(f"{root}api/files"),
        send(f"{server.address[:-2]}/api/files"),
        send(f"{root}%C3%A9/"),
        send(f"{server.address}api/stop", {}, Origin="http://elsewhere.invalid"),
        send(f"{server.address}api/stop", {}, Origin="null"),
        send(f"{server.address}api/files", Host=f"elsewhere.invalid:{parts.port}"),
    ]
    assert {status for status, _ in refused} == {403}
    assert not any(parts.path.strip("/").encode() in body for _, body in refused)


@pytest.mark.parametrize(
    ("path", "method", "values", "refusal"),
    [
        ("fit", "tps", {"sensor": "mine.toml"}, "open mine.toml first"),
        ("fit", "probe", {"profile": "out.csv"}, "does not take --profile"),
        ("start", "tps", {"emulate": "steel", "out": "elsewhere.hp"}, "does not take --out"),
        ("start", "tps", {"emulate": "steel", "uf2": "mine.toml"}, "does not take --uf2"),
        ("start", "tps", {"emulate": "steel", "sensor": "mine.toml"}, "open mine.toml first"),
        ("start", "tps", {"port": "mine.toml"}, "is no Pico's port"),
        ("fit", "tps", {"sensor": ["mine.toml"]}, "not understood"),
        ("fit", "tps", {"units": "ms,mK"}, "would have no effect"),
    ],
)
def test_it_touches_no_file_that_it_was_not_given(server, path, method, values, refusal):
    (server.folder / "mine.toml").write_text('radius = "6mm"\nrings = 16')
    pick = {"file": METHODS.index(method), "method": method, "values": values}
    assert refusal in ask(server, path, pick)["error"]
    assert [file.name for file in server.folder.iterdir()] == ["mine.toml"]


def test_it_serves_no_file_but_its_own(server):
    assert send(f"{server.address}..%2Fserver.py")[0] == send(f"{server.address}server.py")[0] == 404
    assert "not open" in ask(server, "fit", {"file": -1, "method": "tps", "values": {}})["error"]


def test_a_dropped_sensor_can_be_named_and_a_dropped_name_leads_nowhere(server):
    ask(server, "drop?name=..%2F..%2Fown.toml", b'radius = "6mm"\nrings = 12')
    assert ask(server, "files")[-1]["name"] == "own.toml"
    found = ask(server, "fit", {"file": 0, "method": "tps", "values": {"sensor": "own.toml", "model": "iso"}})
    assert (found["json"]["parameters"]["radius"], found["json"]["parameters"]["rings"]) == (0.006, 12)
    ask(server, "drop?name=own.toml", b'radius = "5mm"\nrings = 12')
    found = ask(server, "fit", {"file": 0, "method": "tps", "values": {"sensor": "own.toml", "model": "iso"}})
    assert found["json"]["parameters"]["radius"] == 0.005


def test_runs_whose_names_differ_only_in_case_keep_their_own_results(server):
    book, data = load_workbook(RELEASE / "workbook.xlsx"), io.BytesIO()
    for cell in (cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value == "late steel"):
        cell.value = "Glass 1"
    book.save(data)
    pick = ask(server, "drop?name=book.xlsx", data.getvalue()) | {"method": "tps", "values": {}}
    found = {run: ask(server, "fit", pick | {"run": run})["json"] for run in ask(server, "runs", pick)}
    values = {run: command.value(result, "conductivity") for run, result in found.items()}
    assert values == pytest.approx({"glass 1": 1.14, "Glass 1": 13.6}, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_s_fit_is_that_of_the_command_that_is_shown(server, method):
    pick = {"file": METHODS.index(method), "method": method, "values": {}}
    start, end = ask(server, "fit", pick)["json"]["window"]
    found = ask(server, "fit", pick | {"values": {"window": f"{start}:{end - (end - start) / 10}"}})
    assert found["json"] == command.heatpulse(*shlex.split(found["command"])[1:], "--json").json
    whole, fitted = ask(server, "curve", pick)["plot"]["traces"][0]["x"], found["plot"]["traces"][0]["x"]
    assert whole[0] <= fitted[0] and whole[-1] > fitted[-1] == found["json"]["window"][1] < end


def test_a_joint_fit_is_that_of_the_command_that_is_shown(server):
    for name in ("probe-hot.hp", "tps-series.hp"):
        (server.folder / name).write_bytes((RELEASE / name).read_bytes())
    probe, series = (
        ask(server, f"drop?name={path.name}", path.read_bytes()) for path in sorted(server.folder.glob("*.hp"))
    )
    pair = [{"method": "probe", "values": {}} | file for file in ({"file": METHODS.index("probe")}, probe)]
    series |= {"method": "tps", "values": {"model": "full"}}
    repeats = [series | {"run": name} for name in ask(server, "runs", series)]
    with contextlib.chdir(server.folder):
        for picks in (pair, repeats):
            found = ask(server, "together", picks)
            printed = command.heatpulse(*shlex.split(found["command"])[1:], "--json").out
            assert [one["json"] for one in found["fits"]] == [json.loads(line) for line in printed.splitlines()]
    for path in server.folder.glob("*.hp"):
        path.unlink()
    repeats[0]["values"] = {"model": "full", "window": "0.3:"}
    assert ask(server, "together", repeats)["command"].startswith("# No one command")


def test_several_runs_can_be_named():
    found = heatpulse.fit_file("tps", RELEASE / "workbook.xlsx", run="late steel, glass 1", model="iso")
    assert [result.run for result in found] == ["late steel", "glass 1"]


@pytest.mark.campaign
def test_ending_the_server_stops_the_heater_and_keeps_the_record(tmp_path):
    with workbench(tmp_path) as server:
        values = {"emulate": "pmma", "speed": "2", "baseline": "1s", "duration": "10min"}
        assert ask(server, "start", {"method": "tps", "values": values})["running"]
        assert "is running" in ask(server, "start", {"method": "tps", "values": values})["error"]
        while not ((live := ask(server, "measurement")["live"]) and len(live["x"]["values"]) > 40):
            time.sleep(0.2)
    assert server.returncode == 0
    assert read_record(tmp_path / "pmma-1.hp").runs[-1].end["outcome"] == "stopped"
    assert isinstance(heatpulse.fit_file("tps", tmp_path / "pmma-1.hp")[0], heatpulse.Result)
