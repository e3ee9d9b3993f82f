from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from heatpulse.cli.fit import fit_each
from heatpulse.cli.records import read_runs
from heatpulse.cli.tps.options import given_setup
from heatpulse.errors import InputError
from heatpulse.readers.table import read_table
from heatpulse.records.reader import is_record
from heatpulse.result import Check, Result
from heatpulse.tps.analysis import analyse, with_spread
from heatpulse.tps.recorded import read_transient
from heatpulse.tps.setup import Setup
from heatpulse.tps.transient import Transient


def fit_tps(options: Namespace) -> int:
    given = given_setup(options) | ({"power": options.power} if options.power else {})
    return fit_each(options, lambda path: (_fit_record if is_record(path) else _fit_table)(path, given, options))


def _fit_record(path: Path, given: dict, options: Namespace) -> Iterator[Result]:
    runs, warnings = read_runs(path, "tps", options.run)
    damage = [Check("record", "warning", warning) for warning in warnings]
    results = []
    for run in runs:
        recorded = read_transient(run)
        transient = replace(recorded.transient, checks=recorded.transient.checks + damage)
        uncertainty = recorded.setup.uncertainty | given.get("uncertainty", {})
        setup = replace(recorded.setup, **given | {"uncertainty": uncertainty})
        results.append(analyse(transient, setup, options.window).result)
        yield with_spread(results) if run is runs[-1] else results[-1]


def _fit_table(path: Path, given: dict, options: Namespace) -> Iterator[Result]:
    times, temperatures = read_table(path)
    if options.run not in (None, path.stem):
        raise InputError(f"{path} has no run '{options.run}'; a table is one run, named after its file")
    if missing := [f"--{name}" for name in ("power", "radius", "rings") if name not in given]:
        sensor = " (or --sensor)" if "--rings" in missing else ""
        raise InputError(
            f"{path} is a table, which does not say how it was measured; give {', '.join(missing)}{sensor}"
        )
    yield analyse(Transient(path.stem, times, temperatures), Setup(**given), options.window).result
