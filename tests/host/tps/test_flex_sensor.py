import pytest

from support.boards import board
from support.command import heatpulse


def test_a_copper_sensor_is_refused_on_a_board_that_assumes_nickel(tmp_path):
    with board() as emulator:
        done = heatpulse("measure", "tps", "--port", emulator.port, "--sensor", "flex-6", "--out", tmp_path / "run.hp")
    assert done.status == 2 and "--tcr-point" in done.err
    assert emulator.bench.pulses() == []


@pytest.mark.campaign
def test_it_measures_glass_once_it_is_calibrated(tmp_path):
    flags = ("--sensor", "flex-6", "--power", "100mW", "--duration", 40, "--out", tmp_path / "run.hp", "--json")
    done = heatpulse("measure", "tps", "--emulate", "glass", *flags)
    assert done.status == 0
    assert done.json["results"]["conductivity"]["value"] == pytest.approx(1.14, rel=0.005)
