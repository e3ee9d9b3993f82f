from argparse import Namespace
from dataclasses import asdict

from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.flight.mission import Task
from heatpulse.methods.thermoelement.measurement import step_program
from heatpulse.signals.instrument import Instrument

SWEEP, SPECIMEN, TERMINALS = "duration", "clear", {"the auxiliary output"}


def task(name: str, options: Namespace, instrument: Instrument) -> Task:
    setup = make_setup(stated(options))
    program = step_program(instrument.board, setup, options.duration, options.rate, options.max_flux)
    return Task(name, program, {"element": asdict(setup)})
