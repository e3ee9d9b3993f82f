from argparse import Namespace
from dataclasses import asdict

from heatpulse.cli.arguments import Parser, quantity
from heatpulse.cli.fibre.options import make_setup, stated
from heatpulse.errors import InputError
from heatpulse.flight.mission import Task
from heatpulse.methods.fibre.measurement import rate_for
from heatpulse.methods.fibre.model import safe_rise
from heatpulse.methods.fibre.program import check_bridge, step_program
from heatpulse.signals.instrument import Instrument

SWEEP, SPECIMEN, TERMINALS = "current", "platinum", {"the bridge"}
LIVE_ONLY = ("model",)
_TYPICAL_LEAD = 0.05


def add_keys(parser: Parser) -> None:
    for name in ("resistance", "conductivity"):
        parser.add_argument(f"--{name}", type=quantity(name))


def task(name: str, options: Namespace, instrument: Instrument) -> Task:
    setup = make_setup(stated(options))
    if None in (options.resistance, options.conductivity, options.duration):
        raise InputError("no pilot can be run, so give --resistance, --duration and a guess of --conductivity")
    lead = instrument.calibration.get("lead_resistance", _TYPICAL_LEAD)
    check_bridge(instrument, setup, options.resistance, lead)
    safe_rise(setup, options.conductivity, options.resistance, instrument.board["limits"]["rise"])
    rate = rate_for(options.rate, options.duration)
    program = step_program(instrument, setup, options.resistance, lead, options.duration, rate)
    return Task(name, program, {"fibre": asdict(setup)})
