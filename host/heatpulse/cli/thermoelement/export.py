import math

from heatpulse.cli.export import Table
from heatpulse.cli.thermoelement.options import REQUIRED
from heatpulse.records.run import Run
from heatpulse.thermoelement.measurement import read_step


def table_of(run: Run) -> Table:
    curve, setup = read_step(run)
    flags = " ".join(f"--{name}={getattr(setup, name):.8g}" for name in REQUIRED)
    if setup.transmission < 1:
        # Only their product counts.
        flags += f" --window-absorption={-math.log(setup.transmission):.8g}/mm --window-thickness=1mm"
    return Table({"time_s": curve.times, "emf_V": curve.values}, flags, curve.checks)
