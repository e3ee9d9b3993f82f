"""Starts an emulator. Only the port's name passes from here to a measurement."""

import importlib
import math
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from heatpulse.errors import InstrumentError
from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator, EmulatorError
from heatpulse_hil.runners.interpreter import InterpreterRunner


@contextmanager
def emulated_board(options: Namespace, standing: bool = False) -> Iterator[Emulator]:
    plant = importlib.import_module(f"heatpulse.cli.{options.method}.emulation").make_plant(options)
    bench = Bench(plant, options.seed or 0)
    speed = options.speed or (1 if standing else math.inf)
    try:
        with Emulator(bench, InterpreterRunner(bool(options.cpython)), speed, standing) as emulator:
            yield emulator
    except EmulatorError as error:
        raise InstrumentError(str(error)) from None


def stay_up(options: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with emulated_board(options, standing=True) as emulator, suppress(KeyboardInterrupt):
        print(emulator.port)
        print(f"The emulated board is on this port, under {emulator.runner.name}, until Ctrl-C. In another terminal:")
        print(f"  heatpulse measure {options.method} --port {emulator.port}", flush=True)
        emulator.wait()
    return 0
