from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from heatpulse.cli.fit import fit_each
from heatpulse.cli.records import read_runs
from heatpulse.errors import InputError
from heatpulse.readers.table import read_table
from heatpulse.records.reader import is_record
from heatpulse.result import Check, Result
from heatpulse.tps.analysis import analyse
from heatpulse.tps.recorded import read_transient
from heatpulse.tps.setup import Setup
from heatpulse.tps.transient import Transient


def fit_tps(options: Namespace) -> int:
    def results(path: Path) -> Iterator[Result]:
        return (analyse(transient, setup, options.window).result for transient, setup in _read(path, options))

    return fit_each(options, results)


def _read(path: Path, options: Namespace) -> Iterator[tuple[Transient, Setup]]:
    names = ("power", "radius", "rings", "thickness", "specimen_radius")
    given: dict[str, Any] = {name: value for name in names if (value := getattr(options, name)) is not None}
    if given.get("rings") == "disk":
        given["rings"] = None
    if is_record(path):
        runs, warnings = read_runs(path, "tps", options.run)
        damage = [Check("record", "warning", warning) for warning in warnings]
        for run in runs:
            recorded = read_transient(run)
            yield (
                replace(recorded.transient, checks=recorded.transient.checks + damage),
                replace(recorded.setup, **given),
            )
        return
    times, temperatures = read_table(path)
    if options.run not in (None, path.stem):
        raise InputError(f"{path} has no run '{options.run}'; a table is one run, named after its file")
    if missing := [f"--{name}" for name in names[:3] if name not in given]:
        raise InputError(f"{path} is a table, which does not say how it was measured; give {', '.join(missing)}")
    yield Transient(path.stem, times, temperatures), Setup(**given)
