"""A file's runs as plain numbers: in arrays, or in a CSV file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatpulse import files
from heatpulse.arrays import Array, ClockTimes
from heatpulse.errors import InputError
from heatpulse.methods.declaration import Declaration, Fitting
from heatpulse.methods.registry import METHODS
from heatpulse.methods.tables import x_and_y
from heatpulse.records.run import reading
from heatpulse.views.terminal import warn
from heatpulse.workflows.fit import refuse_idle
from heatpulse.workflows.sources import File


@dataclass(frozen=True)
class Points:
    name: str
    x: Array
    y: Array
    # What a fit of them must be told.
    parameters: dict[str, Any]


def read_points(declaration: Declaration, file: File, given: Fitting) -> list[Points]:
    """Each run that is asked for, in SI units."""
    refuse_idle(given, {"record" if file.is_record else "table"})
    method, runs = declaration.load(), []
    if file.is_record:
        for run in file.runs(declaration.name, given.run):
            with reading(run):
                export = method.export(run)
                columns = [np.concatenate(parts) for parts in zip(*export.pieces(), strict=True)]
            runs.append(Points(run.name, *x_and_y(columns[: 1 + method.columns[1].count[1]]), export.parameters))
        return runs
    for table in file.tables(declaration, given):
        found = table.read(method.columns, given, method.is_ordered)
        x, y = x_and_y(found.columns)
        runs.append(Points(table.name, x.view(ClockTimes) if found.is_clock else x, y, table.known))
    return runs


def write_csv(record: Path, name: str | None, out: Path) -> tuple[int, dict[str, Any]]:
    """Writes a record's one run, or the named one. Returns the number of rows, and what a fit of them must be told."""
    run, *others = runs = File(record).runs(name=name)
    if others:
        raise InputError(f"{record} holds several runs; choose one of {', '.join(run.name for run in runs)} with --run")
    if (method := str(run.notes["method"])) not in METHODS:
        raise InputError(f"{record} was measured by the method '{method}', which is newer; upgrade heatpulse")
    with reading(run):
        export = METHODS[method].load().export(run)
        rows = files.write_pieces(out, export.headings, export.pieces())
    for check in export.checks:
        # The record's damage has been warned of already.
        if check.level != "ok" and check.name != "record":
            warn(check.message)
    return rows, export.parameters
