from argparse import Namespace

import numpy as np

from heatpulse import files
from heatpulse.cli.plan import Plan
from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.methods.thermoelement.model import emf, temperature_rise

_TIME_CONSTANTS = 8


def plan(options: Namespace) -> Plan:
    setup, flux, diffusivity = make_setup(stated(options)), options.flux, options.diffusivity
    duration = _TIME_CONSTANTS * setup.time_constant(diffusivity)
    times, y = np.linspace(0, duration, 201), np.linspace(0, setup.height, 21)
    field = temperature_rise(setup, flux, diffusivity, y, times)
    if options.field:
        rises = {f"rise_at_{place * 1e3:.4g}mm_K": column for place, column in zip(y, field.T, strict=True)}
        files.write_columns(options.field, {"time_s": times, "emf_V": emf(setup, flux, diffusivity, times)} | rises)
    values = {
        "seebeck": (setup.seebeck, "V/K"),
        "conductivity": (setup.conductivity, "W/(m K)"),
        "optical_depth": (setup.optical_depth, ""),
        "sensitivity": (setup.sensitivity, "V/(W/m²)"),
        "emf": (setup.sensitivity * flux, "V"),
        "rise": (float(field.max()), "K"),
        "duration": (duration, "s"),
    }
    return Plan("thermoelement", values)
