from dataclasses import asdict

from heatpulse.cli.export import Table
from heatpulse.methods.radial.measurement import read_pulse
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    curve, setup = read_pulse(run)
    columns = {f"T{n}_K": column for n, column in enumerate(curve.values.T, 1)}
    return Table.whole({"time_s": curve.times} | columns, asdict(setup), curve.checks)
