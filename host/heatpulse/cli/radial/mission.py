from argparse import Namespace

from heatpulse.cli.radial.options import planned_setup
from heatpulse.errors import InputError
from heatpulse.flight.mission import Task
from heatpulse.methods.radial.measurement import notes_of, pulse_program
from heatpulse.signals.instrument import Instrument

SWEEP, SPECIMEN, TERMINALS = "pulse", "graphite", {"the auxiliary output", "tc0"}


def task(name: str, options: Namespace, instrument: Instrument) -> Task:
    setup = planned_setup(options)
    if None in (options.pulse, options.duration, options.max_temperature):
        raise InputError("no pilot can be run, so give --pulse, --duration and --max-temperature; see `plan radial`")
    program = pulse_program(setup, options.type, options.pulse, options.duration, options.max_temperature)
    return Task(name, program, notes_of(setup))
