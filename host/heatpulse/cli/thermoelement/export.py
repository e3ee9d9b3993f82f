import math

from heatpulse.cli.export import Table
from heatpulse.cli.thermoelement.options import REQUIRED
from heatpulse.methods.thermoelement.measurement import read_light
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    curve, setup = read_light(run)
    parameters = {name: getattr(setup, name) for name in REQUIRED}
    if setup.transmission < 1:
        # Only their product counts.
        parameters |= {"window_absorption": -math.log(setup.transmission) * 1e3, "window_thickness": 1e-3}
    return Table.whole({"time_s": curve.times, "emf_V": curve.values}, parameters, curve.checks)
