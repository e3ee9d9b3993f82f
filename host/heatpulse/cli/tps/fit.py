from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from heatpulse.cli.sources import Job, Source, job, read_curve, read_step, record_jobs, require, runs_of, tables_of
from heatpulse.cli.tps.options import given_setup
from heatpulse.errors import InputError
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.tps.analysis import analyse
from heatpulse.methods.tps.exported import assumptions, exported_sensor
from heatpulse.methods.tps.recorded import read_transient
from heatpulse.methods.tps.setup import Setup
from heatpulse.methods.tps.tabled import as_transient, from_onset, from_resistance
from heatpulse.methods.tps.transient import Transient
from heatpulse.readers.columns import RESISTANCE, RISE, TIME, has_column
from heatpulse.readers.document import read_document
from heatpulse.readers.hotdisk import ExportedRun, find_runs
from heatpulse.readers.table import Table
from heatpulse.records.run import Run
from heatpulse.result import Check, Result, Window

COLUMNS = (TIME, RISE)
Trial = tuple[Transient, Setup]


def jobs(source: Source, options: Namespace) -> list[Job]:
    given = given_setup(options) | ({"power": options.power} if options.power else {})
    if (runs := runs_of(source, options)) is not None:
        return record_jobs(runs, partial(_from_record, given=given), _fit)
    sheets = read_document(source) if isinstance(source, Path) else []
    if not options.columns and (exported := chosen_runs(source, find_runs(sheets), options)):
        if len(exported) > 1 and not any("power" in run.parameters for run in exported):
            raise InputError(
                f"{source} has {len(exported)} runs ({_names(exported)}) and does not say how they were measured; "
                "choose one with --run, and give its --power and --sensor"
            )
        return [_exported_job(source, run, given, options) for run in exported]
    tables = tables_of(source, options, sheets)
    return [job(name, partial(_from_table, source, name, tables[name], given, options), _fit) for name in tables]


def chosen_runs(source: Source, runs: list[ExportedRun], options: Namespace) -> list[ExportedRun]:
    """`--run` takes a description, a sample, or a place in the workbook."""
    wanted = (options.run or "").strip().lower()
    ways = (lambda _, run: run.name, lambda _, run: run.sample, lambda place, _: str(place))
    matches = ([run for n, run in enumerate(runs, 1) if way(n, run).lower() == wanted] for way in ways)
    chosen = next(filter(None, matches), []) if wanted else runs
    if runs and not chosen:
        raise InputError(f"{source} has no run '{options.run}'; it has {_names(runs)}")
    return chosen


def exported_setup(run: ExportedRun) -> dict[str, Any]:
    return exported_sensor(run.sensor, run.parameters.get("radius")) | run.parameters


def _names(runs: list[ExportedRun]) -> str:
    return ", ".join(run.name for run in runs[:8]) + ", …" * (len(runs) > 8)


def _fit(trial: Trial, window: Window | None) -> Result:
    return analyse(*trial, window).result


def _from_record(run: Run, given: dict[str, Any]) -> Trial:
    recorded = read_transient(run)
    uncertainty = recorded.setup.uncertainty | given.get("uncertainty", {})
    return recorded.transient, replace(recorded.setup, **given | {"uncertainty": uncertainty})


def _from_table(source: Source, name: str, table: Table | Curve, given: dict[str, Any], options: Namespace) -> Trial:
    if options.resistance and not options.tcr:
        raise InputError("--resistance goes with --tcr")
    if isinstance(table, Table) and not options.tcr and has_column(table, RESISTANCE) and not has_column(table, RISE):
        raise InputError(f"{table.source} holds a resistance; give the sensor's temperature coefficient with --tcr")
    curve = from_onset(*read_step(name, table, (TIME, RESISTANCE) if options.tcr else COLUMNS, options))
    setup = _setup(source, given)
    return as_transient(from_resistance(curve, options.tcr, options.resistance, setup) if options.tcr else curve), setup


def _exported_job(source: Source, run: ExportedRun, given: dict[str, Any], options: Namespace) -> Job:
    def read() -> Trial:
        if "power" in given and not options.run and run.parameters.get("power") != given["power"]:
            raise InputError("each run of a workbook has its own power, so --power goes with --run")
        setup = _setup(source, exported_setup(run) | given, "" if options.run else ", with --run for each run")
        curve = from_onset(*read_step(run.name, run.table(str(source)), COLUMNS, options))
        checks, baseline = [*curve.checks, Check("assumed", "ok", assumptions(run.sensor, setup, given))], None
        try:
            drift = run.drift and read_curve(run.name, run.table(str(source), drift=True), COLUMNS, options)[0]
            baseline = (drift.times, drift.values) if drift else None
        except InputError as error:
            checks.append(Check("baseline", "warning", f"the drift is unknown: {error}"))
        conditions = {"temperature": run.temperature} if run.temperature else {}
        return as_transient(replace(curve, checks=checks, conditions=conditions), baseline), setup

    def fit(trial: Trial, window: Window | None) -> Result:
        return replace(_fit(trial, window), vendor=run.vendor)

    return job(
        run.name, read, fit, instrument=f"Hot Disk export, sensor {run.sensor or 'unknown'}", started=run.started
    )


def _setup(source: Source, values: dict[str, Any], hint: str = "") -> Setup:
    require(source, values, ("power", "radius", "rings"), ("" if "rings" in values else " (or --sensor)") + hint)
    return Setup(**values)
