"""A plane-source run in a mission, where no survey can be made first."""

from argparse import Namespace

from heatpulse.cli.arguments import Parser, quantity
from heatpulse.cli.measure import given
from heatpulse.cli.tps.measure import check_temperature, specimen_notes
from heatpulse.flight.mission import Task
from heatpulse.methods.tps.panel import panel_setup
from heatpulse.methods.tps.program import Load, Request, heat_capacity_of, transient_program
from heatpulse.methods.tps.recorded import noted_setup
from heatpulse.signals.instrument import Instrument
from heatpulse.signals.thermometer import ASSUMED_TEMPERATURE, Thermometer

SWEEP, SPECIMEN, TERMINALS = "power", "pmma", {"the bridge"}
LIVE_ONLY = ("auto", "target")
_TYPICAL_LEAD = 0.05
# In kelvin: how far the sensor may be from the temperature at which it has its stated resistance.
_SPREAD = 15.0


def add_keys(parser: Parser) -> None:
    parser.add_argument("--resistance", type=quantity("resistance"))


def task(name: str, options: Namespace, instrument: Instrument) -> Task:
    chosen = given(power=options.power, duration=options.duration, baseline=options.baseline, rate=options.rate)
    request = Request(**chosen, **given(mode=options.mode, most_rise=options.max_rise))
    request.check(instrument.board)
    check_temperature(options, instrument.board)
    notes = specimen_notes(options) | {"samples_per_point": request.samples_per_point}
    setup, sensor = noted_setup(request.power, instrument, notes), instrument.sensor
    setup.check()
    temperature = options.temperature or ASSUMED_TEMPERATURE
    tcr = Thermometer(sensor, temperature).tcr
    resistance = options.resistance or sensor["resistance"] * (1 + tcr * (temperature - sensor["temperature"]))
    lead = instrument.calibration.get("lead_resistance", _TYPICAL_LEAD)
    load = Load(resistance, lead, temperature, tcr, heat_capacity_of(setup), _SPREAD)
    program = transient_program(request, instrument, load, options.temperature is None)
    fit = panel_setup(program["steps"], instrument, setup, options.temperature) if request.mode == "bridge" else None
    return Task(name, program, notes, fit=fit)
