"""With --emulate, one seed gives one result, whatever the wall clock does and whatever the record is called."""

import json
import time

import pytest

from heatpulse.device import link
from heatpulse.device.client import Client
from heatpulse.views.live import Lines
from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.programs import drive, heat
from heatpulse_hil.protocol_lockstep import LockstepPort
from heatpulse_hil.specimens import MATERIALS
from support.command import heatpulse

campaign = pytest.mark.campaign


def results(path, command):
    done = heatpulse("measure", *command.split(), "--seed", 3, "--out", path, "--json")
    assert done.out, done.err
    return [json.loads(line) | {"run": None} for line in done.out.splitlines()]


@pytest.mark.parametrize(
    "command",
    [
        "tps --emulate steel --power 1 --duration 2 --baseline 2",
        pytest.param("tps --emulate steel --power 1 --duration 2 --baseline 2 --repeat 2", marks=campaign),
        pytest.param("tps --emulate steel,thickness=9mm --auto --repeat 2", marks=campaign),
        pytest.param("radial --emulate graphite --pulse 4s --duration 25s --max-temperature 400K", marks=campaign),
        pytest.param("fibre --emulate platinum", marks=campaign),
        pytest.param("probe --emulate germanium --start 31mm --end 55mm --step 1mm --dwell 1", marks=campaign),
        pytest.param("thermoelement --emulate clear --duration 4s --rate 100", marks=campaign),
    ],
)
def test_a_seed_gives_one_result(command, tmp_path, monkeypatch):
    first = results(tmp_path / "a.hp", command)
    # As on a machine so busy that every answer is overdue, and the readout is hardly ever refreshed.
    monkeypatch.setattr(link, "_RESENDING", 1e-3)
    monkeypatch.setattr(Lines, "interval", 1e3)
    assert results(tmp_path / f"{'a-much-longer-name' * 3}.hp", command) == first


def test_a_stop_lands_at_one_time_however_long_the_host_thinks():
    def pulse(thinking):
        bench = Bench(PlaneSource(MATERIALS["pmma"], refinement=0.5))
        with Emulator(bench, port=LockstepPort()) as emulator, Client(emulator.port, 60) as client:

            def watch(run):
                if len(run.blocks[1, "adc1"]) == 3 and not run.end:
                    time.sleep(thinking)
                    client.end_run()

            client.run({"steps": [drive(1), heat(60)]}, {}, watch)
        return bench.pulses()

    ((on, off),) = pulse(0)
    assert off - on < 5
    assert pulse(0.1) == [(on, off)]
