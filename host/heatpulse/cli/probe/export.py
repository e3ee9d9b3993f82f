from heatpulse.cli.export import Table
from heatpulse.methods.probe.measurement import read_profile
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    profile = read_profile(run)
    setup = profile.setup
    parameters = {"from": setup.entry} | ({"offset": setup.offset} if setup.offset else {})
    return Table.whole(
        {"position_m": profile.positions, "temperature_K": profile.temperatures}, parameters, profile.checks
    )
