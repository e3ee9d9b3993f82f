from heatpulse.cli.export import Table
from heatpulse.radial.measurement import read_pulse
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    curve, setup = read_pulse(run)
    columns = {f"T{n}_K": column for n, column in enumerate(curve.values.T, 1)}
    positions = ",".join(f"{position:.7g}" for position in setup.positions)
    flags = f"--radius {setup.radius:g} --positions {positions} --heating {setup.heating}"
    return Table({"time_s": curve.times} | columns, flags, curve.checks)
