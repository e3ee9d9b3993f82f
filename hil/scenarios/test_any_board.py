"""What any board must do. None of these gives the sensor more than 25 mW."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from heatpulse_hil.codec import CODEC
from heatpulse_hil.console import Console
from heatpulse_hil.programs import drive, heat, sample
from heatpulse_protocol.messages import PROTOCOL_VERSION

HEATPULSE = [sys.executable, "-m", "heatpulse"]


def test_the_greeting_gives_versions_and_chips(console):
    info = console.hello()
    assert info["protocol"] == PROTOCOL_VERSION
    assert (info["chips"]["converter"], info["chips"]["dac"], info["running"]) == (None, None, False)


def test_noise_and_ctrl_c_do_not_upset_it(console):
    console.serial.write(b"\x03\x03\r\nimport os\x04" + bytes(range(256)) + b"x" * 5000)
    assert console.hello()["protocol"] == PROTOCOL_VERSION


@pytest.mark.parametrize("rate", [20, 400, 2400])
def test_every_sample_arrives_evenly_spaced(console, rate):
    assert console.run([sample(1, rate)])["outcome"] == "complete"
    times, _ = console.samples()
    counts = console.named("step_end")[0]["report"]["adc1"]
    assert counts == {"taken": len(times), "rejected": 0, "overruns": 0, "unsent": 0}
    assert np.median(np.diff(times)) == pytest.approx(1e6 / rate, rel=0.021)
    assert np.ptp(np.diff(times)) < 50
    assert console.decoder.missing_frames == 0


def test_the_sensor_warms_while_the_heater_is_on(console):
    console.run([drive(1), heat(2, on_ms=500, off_ms=1500)])
    step = console.named("step_end")[1]
    assert step["off"] - step["on"] == pytest.approx(1e6, abs=15e3)
    times, codes = console.samples()
    during = codes[(times > step["on"] + 20e3) & (times < step["off"])]
    assert np.all(np.diff(during[::10]) > 0)


def test_a_repeated_command_is_answered_but_not_run_again(console):
    fields = {"program": CODEC.pack({"steps": [sample(0.2)]}), "notes": b"\x80"}
    console.command("run", **fields)
    console.expect("end")
    console.send("run", repeat=True, **fields)
    assert console.expect("ack")["error"] is None
    assert not console.hello()["running"]
    assert len(console.named("end")) == 1


def test_stop_ends_a_run_and_a_second_run_is_refused_meanwhile(console):
    console.start([drive(1), heat(60)])
    console.expect("samples")
    assert console.start([sample(1)]) == "a run is in progress"
    console.send("stop")
    assert console.expect("end")["outcome"] == "stopped"
    step = console.named("step_end")[-1]
    assert 0 < step["off"] - step["on"] < 50e6


@pytest.mark.parametrize(
    ("program", "words"),
    [
        (CODEC.pack({"steps": [drive(12), heat(0.1)]}), "the limit is 2.5 W"),
        (CODEC.pack({"steps": [heat(3601)]}), "the limit is 3600 s"),
        (CODEC.pack({"steps": [sample(0.1, label="x" * 3500)]}), "too long"),
        (b"\xc1", "msgpack"),
    ],
    ids=["power", "time", "size", "junk"],
)
def test_a_bad_program_is_refused(console, program, words):
    assert words in console.command("run", program=program, notes=b"\x80")
    assert not console.named("header")


def test_settling_ends_early_or_says_that_it_did_not(console):
    steady = sample(5, op="settle", source="adc1", window_ms=300, tolerance=1000)
    warming = heat(1, op="settle", source="adc1", window_ms=300, tolerance=10)
    console.run([steady, drive(1), warming])
    first, _, second = console.named("step_end")
    assert (first["report"]["settled"], second["report"]["settled"]) == (True, False)
    assert first["report"]["adc1"]["taken"] < 100


def test_ctrl_c_stops_the_heater_and_keeps_the_record(paced_port, tmp_path):
    record = tmp_path / "stopped.hp"
    command = [*HEATPULSE, "measure", "tps", "--port", paced_port, "--duration", "600", "--baseline", "10", "--json"]
    pipe = subprocess.PIPE
    with subprocess.Popen([*command, "--out", record], stdout=pipe, stderr=pipe, text=True) as process:
        for line in process.stderr:
            if "conductivity" in line:
                break
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert "Traceback" not in err
    result = json.loads(out)
    assert {"name": "ending", "level": "warning", "message": "the run was stopped early"} in result["checks"]
    again = subprocess.run([*HEATPULSE, "fit", "tps", record, "--json"], capture_output=True, check=False)
    assert json.loads(again.stdout) == result
    with Console(paced_port) as console:
        assert not console.hello()["running"]
