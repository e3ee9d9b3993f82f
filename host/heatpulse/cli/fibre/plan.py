from argparse import Namespace
from dataclasses import replace

from heatpulse.cli.fibre.options import make_setup, stated
from heatpulse.cli.plan import Plan
from heatpulse.errors import InputError
from heatpulse.methods.fibre.measurement import TIME_CONSTANTS
from heatpulse.methods.fibre.model import reduced_errors, response, safe_rise
from heatpulse.methods.fibre.program import reference_for
from heatpulse_protocol.board import BOARD

_RISE = 10.0
_SMALL_CURRENT = 1e-9


def plan(options: Namespace) -> Plan:
    conductivity, resistance = options.conductivity, options.resistance
    if not 1 <= resistance <= 1e4:
        raise InputError(f"--resistance is {resistance:g}; the instrument takes 1 ohm to 10 kohm")
    reference = reference_for(resistance)
    setup = make_setup({"current": _SMALL_CURRENT, "source_resistance": reference} | stated(options))
    if options.current is None:
        setup = replace(
            setup, current=_SMALL_CURRENT * (_RISE / response(setup, conductivity, resistance).steady) ** 0.5
        )
    rise = safe_rise(setup, conductivity, resistance, BOARD["limits"]["rise"])
    slowest = float(response(setup, conductivity, resistance).rates[0]) * options.diffusivity / setup.length**2
    values = {
        "reference_resistor": (reference, "ohm"),
        "current": (setup.current, "A"),
        "rise": (rise, "K"),
        "duration": (TIME_CONSTANTS / slowest, "s"),
        "lambda": (setup.radiation_number(conductivity), ""),
        "gamma": (setup.heating_number(conductivity), ""),
        "reduced_error": (reduced_errors(setup, conductivity, resistance)["conductivity"], "of the conductivity"),
    }
    return Plan("fibre", values)
