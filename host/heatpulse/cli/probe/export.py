from heatpulse.cli.export import Table
from heatpulse.methods.probe.measurement import read_profile
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    curve, setup = read_profile(run)
    parameters = {"from": setup.entry} | ({"offset": setup.offset} if setup.offset else {})
    return Table.whole({"position_m": curve.times, "temperature_K": curve.values}, parameters, curve.checks)
