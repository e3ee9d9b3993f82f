"""Scenarios that take `console` run on any board: `pytest hil/scenarios --port PORT`.

Those that take `emulated` inject a fault or watch the plant, and are skipped on a real one.
"""

from contextlib import ExitStack

import pytest

from heatpulse_hil.bench import Bench
from heatpulse_hil.conditions import TYPICAL
from heatpulse_hil.console import Console
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.runners.interpreter import InterpreterRunner
from heatpulse_hil.specimens import MATERIALS


def pytest_addoption(parser):
    parser.addoption("--port", help="run the scenarios on this board, whose sensor must be clamped in a plastic")
    parser.addoption("--cpython", action="store_true", help="emulate under CPython, not MicroPython")


@pytest.fixture
def emulated(request):
    """Starts an emulator with these faults, and returns it with a console that has greeted it."""
    if request.config.getoption("--port"):
        pytest.skip("needs the emulator")
    with ExitStack() as stack:

        def start(*faults, specimen="pmma", sensor=None, uptime=0.0, conditions=TYPICAL, **options):
            bench = Bench(
                PlaneSource(MATERIALS[specimen], sensor, refinement=0.5), faults=faults, conditions=conditions
            )
            runner = InterpreterRunner(request.config.getoption("--cpython"), uptime)
            emulator = stack.enter_context(Emulator(bench, runner, **options))
            console = stack.enter_context(Console(emulator.port))
            console.hello()
            return emulator, console

        yield start


@pytest.fixture
def paced_port(request):
    """A board that is slow enough to be interrupted in mid-run."""
    if port := request.config.getoption("--port"):
        return port
    emulator, console = request.getfixturevalue("emulated")(speed=10, standing=True)
    console.serial.close()
    return emulator.port


@pytest.fixture
def console(paced_port):
    with Console(paced_port) as console:
        console.hello()
        yield console
        console.command("stop")
