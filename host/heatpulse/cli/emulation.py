"""Starts an emulator. Only the port's name passes from here to a measurement."""

import math
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from heatpulse.cli import method_module
from heatpulse.errors import InputError, InstrumentError
from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator, EmulatorError, Runner
from heatpulse_hil.runners.interpreter import InterpreterRunner


@contextmanager
def emulated_board(options: Namespace, standing: bool = False) -> Iterator[Emulator]:
    plant = method_module(options.method, "emulation").make_plant(options)
    # A board that stays up may be given a mission. One that lasts a single command has no use for logs.
    with running(Bench(plant, options.seed or 0), options, standing, logging=standing) as emulator:
        yield emulator


@contextmanager
def running(bench: Bench, options: Namespace, standing: bool, logging: bool) -> Iterator[Emulator]:
    speed = options.speed or (1 if standing else math.inf)
    try:
        with Emulator(bench, _runner(options, logging), speed, standing) as emulator:
            yield emulator
    except EmulatorError as error:
        raise InstrumentError(str(error)) from None


def _runner(options: Namespace, logging: bool) -> Runner:
    if options.uf2 is None:
        return InterpreterRunner(bool(options.cpython), logging=logging)
    from heatpulse_hil.runners.chip import ChipRunner

    try:
        return ChipRunner(options.uf2)
    except ValueError as error:
        raise InputError(str(error)) from None


def stay_up(options: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with emulated_board(options, standing=True) as emulator, suppress(KeyboardInterrupt):
        patience = " --timeout 5min" if options.uf2 else ""
        print(emulator.port)
        print(f"The emulated board is on this port, under {emulator.runner.name}, until Ctrl-C. In another terminal:")
        print(f"  heatpulse measure {options.method} --port {emulator.port}{patience}", flush=True)
        emulator.wait()
    return 0
