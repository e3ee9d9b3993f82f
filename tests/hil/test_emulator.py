import time

import numpy as np
import pytest

from heatpulse_hil.bench import Bench
from heatpulse_hil.conditions import IDEAL, TYPICAL
from heatpulse_hil.console import Console
from heatpulse_hil.emulator import Emulator, EmulatorError
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.ports import SocketPort
from heatpulse_hil.programs import drive, heat
from heatpulse_hil.runners.interpreter import InterpreterRunner
from heatpulse_hil.specimens import MATERIALS, Sensor
from heatpulse_protocol.board import BOARD

PINS = BOARD["pins"]


def bench(seed=0, sensor=None, **parts):
    return Bench(PlaneSource(MATERIALS["pmma"], sensor, refinement=0.5), seed, **parts)


def codes(seed=0, dawdle=0.0, conditions=TYPICAL, **options):
    with Emulator(bench(seed, conditions=conditions), **options) as emulator, Console(emulator.port) as console:
        console.hello()
        time.sleep(dawdle)
        console.run([drive(1), heat(1)])
        return console.samples()


def test_a_seed_fixes_every_sample_however_slow_the_host():
    assert np.array_equal(codes(1), codes(1, dawdle=0.3))
    assert not np.array_equal(codes(1)[1], codes(2)[1])


def test_cpython_gives_the_same_samples():
    # Their clocks differ by microseconds, and hum would show that.
    default, cpython = codes(conditions=IDEAL), codes(conditions=IDEAL, runner=InterpreterRunner(cpython=True))
    assert cpython[0] == pytest.approx(default[0], abs=10)
    assert cpython[1] == pytest.approx(default[1], rel=1e-6)


def test_a_socket_serves_as_the_port():
    assert np.array_equal(codes(), codes(port=SocketPort()))


def test_a_runner_that_dies_is_reported():
    emulator = Emulator(bench())
    (emulator.flash / "main.py").write_text("raise SystemExit")
    with pytest.raises(EmulatorError, match="process ended"), emulator:
        emulator.wait()


def switched_on(bench, seconds):
    bench.write_pin(PINS["heater"], True)
    for _ in range(round(seconds / 0.1)):
        bench.write_pin(PINS["keepalive"], True)
        bench.write_pin(PINS["keepalive"], False)
        bench.advance_to(bench.now + 0.1)


@pytest.mark.parametrize(("resistance", "sign"), [(9.0, 1), (18.0, -1)])
def test_power_moves_toward_the_match_as_the_sensor_warms(resistance, sign):
    under_test = bench(sensor=Sensor(resistance=resistance))
    under_test.write_i2c(0x4C, b"\x30\x20\x00")
    switched_on(under_test, 10)
    under_test.write_i2c(0x4C, b"\x30\x00\x00")
    first = next(switching.power for switching in under_test.history if switching.heater)
    under_test.write_i2c(0x4C, b"\x30\x20\x00")
    assert 3e-4 < sign * (under_test.power / first - 1) < 3e-3


def test_the_drive_expires_without_its_keepalive():
    under_test = bench()
    switched_on(under_test, 1)
    under_test.advance_to(5)
    assert under_test.pulses() == [(pytest.approx(5e-3), pytest.approx(0.9 + BOARD["drive"]["expiry"]))]
