from heatpulse.cli.export import Table
from heatpulse.probe.measurement import read_profile
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    curve, setup = read_profile(run)
    flags = f"--from {setup.entry}" + (f" --offset {setup.offset:.7g}" if setup.offset else "")
    return Table({"position_m": curve.times, "temperature_K": curve.values}, flags, curve.checks)
