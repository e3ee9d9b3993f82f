"""A live run that loses its cable."""

import pytest

from heatpulse_hil.emulator import Emulator
from heatpulse_hil.faults import Fault, Kind
from heatpulse_hil.runners.interpreter import InterpreterRunner
from support.command import heatpulse, levels
from support.flights import bench_of


def emulator(*faults, **options):
    return Emulator(bench_of(faults=faults), InterpreterRunner(logging=True), **options)


def measure(board, record, timeout=20):
    flags = ["--power", 1.5, "--duration", 4, "--timeout", timeout, "--out", record, "--json"]
    return heatpulse("measure", "tps", "--port", board.port, *flags)


def assert_whole(result):
    assert (result["acquisition"]["lost"], set(levels(result).values())) == (0, {"ok"})
    assert result["acquisition"]["samples"] > 1550


@pytest.mark.parametrize("lasting", [1, 6], ids=["back in mid-run", "back after the end"])
def test_a_host_that_reconnects_fills_its_gap(lasting, tmp_path):
    with emulator(Fault(Kind.UNPLUGGED, after=1, lasting=lasting), speed=8) as board:
        done = measure(board, tmp_path / "run.hp")
        assert not [name for name in board.files() if name.startswith("logs/live")]
    assert_whole(done.json)
    assert heatpulse("fit", "tps", tmp_path / "run.hp", "--json").json == done.json
    ((on, off),) = board.bench.pulses()
    assert off - on == pytest.approx(4, abs=0.01)


def test_a_host_that_gave_up_recovers_the_run_later(tmp_path):
    record = tmp_path / "run.hp"
    with emulator(Fault(Kind.UNPLUGGED, after=1)) as board:
        assert "board recover" in measure(board, record, timeout=1.5).err
        board.bench.soon(lambda: board.bench.active.discard(Kind.UNPLUGGED))
        before = record.read_bytes()
        while (done := heatpulse("board", "recover", record, "--port", board.port, "--timeout", 20)).status == 3:
            pass
        assert heatpulse("board", "recover", record, "--port", board.port, "--timeout", 20).status == 2
    assert (done.status, record.read_bytes().startswith(before)) == (0, True)
    assert_whole(heatpulse("fit", "tps", record, "--json").json)


def test_a_trip_latches_until_it_is_cleared(tmp_path):
    with emulator(Fault(Kind.SENSOR_SHORTED, after=0.2, lasting=0.5)) as board:
        assert "board clear" in measure(board, tmp_path / "1.hp").err
        refused = measure(board, tmp_path / "2.hp")
        assert (refused.status, "the guard is latched, because" in refused.err) == (3, True)
        assert "Cleared" in heatpulse("board", "clear", "--port", board.port, "--timeout", 20).out
        assert measure(board, tmp_path / "3.hp").status in (0, 1)
    assert len(board.bench.pulses()) == 2
