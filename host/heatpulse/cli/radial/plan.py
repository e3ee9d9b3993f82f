import math
from argparse import Namespace

from heatpulse.cli.plan import Plan
from heatpulse.cli.radial.options import planned_setup
from heatpulse.errors import InputError
from heatpulse.methods.radial.measurement import LONGEST_PULSE, WATCH
from heatpulse.methods.radial.model import HEATED_SHARE, ROOTS, pulse_amplitudes, waiting_time

_DIFFERENCE = 40.0
# The amplifiers give ten samples a second.
_SHORTEST_TIME_CONSTANT = 1.0


def plan(options: Namespace) -> Plan:
    if (options.conductivity is None) != (options.thickness is None):
        raise InputError("--conductivity and --thickness go together")
    setup = planned_setup(options)
    time_constant, fourier = setup.time_constant(options.diffusivity), LONGEST_PULSE / ROOTS[0] ** 2
    amplitudes = pulse_amplitudes(str(setup.heating), fourier)
    values: dict[str, tuple[float | list[float], str]] = {}
    if setup.heating == "centre":
        values["heated_radius"] = (HEATED_SHARE * setup.radius, "m")
    values |= {
        "positions": (list(setup.positions), "m"),
        "time_constant": (time_constant, "s"),
        "pulse": (LONGEST_PULSE * time_constant, "s"),
        "waiting_time": (waiting_time(setup, amplitudes) * setup.radius**2 / options.diffusivity, "s"),
        "duration": (WATCH * time_constant, "s"),
    }
    if options.conductivity:
        scale = _DIFFERENCE / abs(amplitudes[0] * (max(setup.shapes[:, 0]) - min(setup.shapes[:, 0])))
        values["power"] = (float(scale * math.pi * options.conductivity * options.thickness), "W")
        values["difference"] = (_DIFFERENCE, "K")
        values["final_rise"] = (float(scale * fourier), "K")
    problem = None
    if time_constant < _SHORTEST_TIME_CONSTANT:
        least = setup.radius * math.sqrt(_SHORTEST_TIME_CONSTANT / time_constant)
        problem = f"The decay is too quick for the amplifiers; use a radius of {least * 1e3:.0f} mm or more."
    return Plan("radial", values, problem)
