from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

from heatpulse.cli.sources import Job, Source, runs_of, table_curve
from heatpulse.cli.tps.options import given_setup
from heatpulse.errors import InputError
from heatpulse.readers.table import RISE, TIME
from heatpulse.records.run import Run
from heatpulse.result import Result, Window
from heatpulse.tps.analysis import analyse
from heatpulse.tps.recorded import read_transient
from heatpulse.tps.setup import Setup
from heatpulse.tps.transient import Transient

COLUMNS = (TIME, RISE)


def jobs(source: Source, options: Namespace) -> list[Job]:
    given = given_setup(options) | ({"power": options.power} if options.power else {})
    if (runs := runs_of(source, options)) is not None:
        return [partial(_fit_run, run, given) for run in runs]
    curve = table_curve(source, COLUMNS, options)
    if missing := [f"--{name}" for name in ("power", "radius", "rings") if name not in given]:
        sensor = " (or --sensor)" if "--rings" in missing else ""
        raise InputError(
            f"{source} is a table, which does not say how it was measured; give {', '.join(missing)}{sensor}"
        )
    return [lambda window: analyse(Transient(curve.name, curve.times, curve.values), Setup(**given), window).result]


def _fit_run(run: Run, given: dict[str, Any], window: Window | None) -> Result:
    recorded = read_transient(run)
    uncertainty = recorded.setup.uncertainty | given.get("uncertainty", {})
    return analyse(recorded.transient, replace(recorded.setup, **given | {"uncertainty": uncertainty}), window).result
