from argparse import Namespace
from pathlib import Path

import numpy as np

from heatpulse import files
from heatpulse.cli.plan import show_plan
from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.errors import InputError
from heatpulse.thermoelement.model import emf, temperature_rise

_TIME_CONSTANTS = 8


def plan_thermoelement(options: Namespace) -> int:
    setup, flux, diffusivity = make_setup(stated(options)), options.flux, options.diffusivity
    duration = _TIME_CONSTANTS * setup.time_constant(diffusivity)
    times, y = np.linspace(0, duration, 201), np.linspace(0, setup.height, 21)
    field = temperature_rise(setup, flux, diffusivity, y, times)
    if options.field:
        path, rows = Path(options.field), np.column_stack([times, emf(setup, flux, diffusivity, times), field])
        header = ",".join(["time_s", "emf_V", *(f"rise_at_{place * 1e3:.4g}mm_K" for place in y)])
        files.check_new(path)
        try:
            with files.create(path) as file:
                np.savetxt(file, rows, fmt="%.8g", delimiter=",", header=header, comments="")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
    values = {
        "seebeck": (setup.seebeck, "V/K"),
        "conductivity": (setup.conductivity, "W/(m K)"),
        "optical_depth": (setup.optical_depth, ""),
        "sensitivity": (setup.sensitivity, "V/(W/m²)"),
        "emf": (setup.sensitivity * flux, "V"),
        "rise": (float(field.max()), "K"),
        "duration": (duration, "s"),
    }
    return show_plan("thermoelement", values, options.json)
