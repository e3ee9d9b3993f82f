"""What each method's `fit` module is given, and what it gives back."""

import functools
from argparse import Namespace
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from heatpulse.cli.records import read_runs
from heatpulse.errors import InputError
from heatpulse.fitting.step_response import Curve
from heatpulse.readers.cells import Sheet
from heatpulse.readers.columns import RISE, TEMPERATURE, VOLTAGE, Column, Found, Layout, has_column, read_columns
from heatpulse.readers.document import read_document
from heatpulse.readers.table import Table, find_table
from heatpulse.records.reader import is_record
from heatpulse.records.run import Run, reading
from heatpulse.result import Result, Window
from heatpulse.signals.instrument import Instrument
from heatpulse.signals.its90 import to_kelvin
from heatpulse.signals.onset import Onset, find_onset

Value = TypeVar("Value")
# A file, or a curve that is in SI units already.
Source = Path | Curve


@dataclass(frozen=True)
class Job:
    """One run's fit, in a window or else in the one that it chooses. It reads the run only when it is asked to."""

    name: str
    read: Callable[[], Any]
    fit: Callable[[Window | None], Result]
    # For a report: where the run came from.
    about: dict[str, Any] = field(default_factory=dict)


def job(name: str, read: Callable[[], Value], fit: Callable[[Value, Window | None], Result], **about: object) -> Job:
    read_once = functools.cache(read)
    return Job(name, read_once, lambda window: fit(read_once(), window), about)


def runs_of(source: Source, options: Namespace) -> list[Run] | None:
    """None if the source is not a record."""
    return read_runs(source, options.method, options.run) if isinstance(source, Path) and is_record(source) else None


def record_jobs(
    runs: list[Run], read: Callable[[Run], Value], fit: Callable[[Value, Window | None], Result]
) -> list[Job]:
    def checked(run: Run) -> Value:
        with reading(run):
            return read(run)

    return [job(run.name, functools.partial(checked, run), fit, **_about(run)) for run in runs]


def tables_of(source: Source, options: Namespace, sheets: list[Sheet] | None = None) -> dict[str, Table | Curve]:
    """By the name of each run: that of the file, and of the sheet if several have data."""
    if isinstance(source, Curve):
        return {source.name: source}
    sheets = sheets or read_document(source)
    found = {s.name: table for s in sheets if (table := find_table(s, ", ".join(filter(None, [str(source), s.name]))))}
    if not found:
        raise InputError(f"{source} holds no two columns of numbers")
    # A sheet of settings or notes has few rows.
    longest = max(len(table.rows) for table in found.values())
    chosen = [name for name in found if options.run == name] or [
        name
        for name, table in found.items()
        if len(table.rows) >= min(longest, 12) and options.run in (None, source.stem)
    ]
    if not chosen:
        names = ", ".join(name or source.stem for name in found)
        raise InputError(f"{source} has no run '{options.run}'; it has {names}")
    return {source.stem if len(chosen) == 1 else f"{source.stem} {name}": found[name] for name in chosen}


def read_curve(
    name: str, table: Table | Curve, wanted: Sequence[Column], options: Namespace, increasing: bool = True
) -> tuple[Curve, bool]:
    """The curve, and whether its times are a clock's."""
    if isinstance(table, Curve):
        return table, False
    found = _columns(table, wanted, options, increasing)
    first, *values = found.columns
    return Curve(name, first, values[0] if len(values) == 1 else np.column_stack(values), found.checks), found.is_clock


def read_step(
    name: str, table: Table | Curve, wanted: Sequence[Column], options: Namespace
) -> tuple[Curve, Onset | None]:
    """A curve whose time should run from the start of the heating; and if it does not, about when that was."""
    curve, is_clock = read_curve(name, table, wanted, options)
    if options.start is not None:
        return replace(curve, times=np.round(curve.times - options.start, 9)), None
    return curve, find_onset(curve.times, curve.values, is_clock)


def require(source: Source, stated: Mapping[str, object], names: Collection[str], hint: str = "") -> None:
    if missing := [f"--{name}" for name in names if name not in stated]:
        subject = source if isinstance(source, Path) else source.name
        raise InputError(f"{subject} does not say how it was measured; give {', '.join(missing)}{hint}")


def per_file(options: Namespace, flag: str, values: Sequence[Value], source: Source) -> Value:
    if len(values) not in (1, len(options.files)):
        raise InputError(f"--{flag} has {len(values)} values for {len(options.files)} files; give one for each")
    return values[options.files.index(source) if len(values) > 1 else 0]


def _columns(table: Table, wanted: Sequence[Column], options: Namespace, increasing: bool) -> Found:
    layout = Layout(options.columns or (), options.units or (), {"comma": ",", "point": "."}.get(options.decimal))
    kind, cold_junction = getattr(options, "type", None), getattr(options, "cold_junction", None)
    is_thermal = wanted[1].kind in (RISE.kind, TEMPERATURE.kind)
    as_volts = replace(VOLTAGE, count=wanted[1].count)
    if is_thermal and not kind and not has_column(table, wanted[1]) and has_column(table, as_volts):
        raise InputError(f"{table.source} holds voltages; give the thermocouples' --type and --cold-junction")
    if not (is_thermal and (kind or cold_junction)):
        return read_columns(table, wanted, layout, increasing)
    if not (kind and cold_junction):
        raise InputError("--type and --cold-junction go together; for an ice bath, give --cold-junction 0C")
    found = read_columns(table, (wanted[0], as_volts), layout, increasing)
    return replace(found, columns=[found.columns[0], *(to_kelvin(v, kind, cold_junction) for v in found.columns[1:])])


def _about(run: Run) -> dict[str, Any]:
    assert run.header is not None
    try:
        calibration = Instrument.from_message(run.header).calibration
    except InputError:
        calibration = {}
    revised = "revision {revision}, of {date}".format_map(dict.fromkeys(("revision", "date"), "?") | calibration)
    first = min((log.first_heard for log in run.logs.values()), default=0)
    return {
        "instrument": f"heatpulse board {run.header['board'].get('name')}, firmware {run.header['firmware']}",
        "calibration": revised if calibration else "none: nominal values",
        "recorded by": run.origin.get("software"),
        "started": run.started,
        "uptime": first / 1e6,
        "is_repeat": "mission" not in run.notes,
    }
