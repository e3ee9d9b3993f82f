from dataclasses import asdict

from heatpulse.cli.export import Table
from heatpulse.methods.fibre.recorded import read_trial
from heatpulse.records.run import Run


def table_of(run: Run) -> Table:
    curve, setup = read_trial(run)
    return Table.whole({"time_s": curve.times, "resistance_ohm": curve.values}, asdict(setup), curve.checks)
