"""What each method's `fit` module is given, and what it gives back."""

from argparse import Namespace
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from heatpulse.cli.records import read_runs
from heatpulse.errors import InputError
from heatpulse.fitting.step_response import Curve
from heatpulse.readers.table import Column, read_table
from heatpulse.records.reader import is_record
from heatpulse.records.run import Run
from heatpulse.result import Result, Window

Value = TypeVar("Value")
Source = Path
# One run's fit, in a window or else in the one that it chooses.
Job = Callable[[Window | None], Result]


def runs_of(source: Source, options: Namespace) -> list[Run] | None:
    """None if the source is not a record."""
    return read_runs(source, options.method, options.run) if is_record(source) else None


def table_curve(source: Source, wanted: Sequence[Column], options: Namespace, increasing: bool = True) -> Curve:
    if options.run not in (None, source.stem):
        raise InputError(f"{source} has no run '{options.run}'; a table is one run, named after its file")
    first, *values = read_table(source, wanted, increasing)
    return Curve(source.stem, first, values[0] if len(values) == 1 else np.column_stack(values))


def require(source: Source, stated: Mapping[str, object], names: Collection[str]) -> None:
    if missing := [f"--{name}" for name in names if name not in stated]:
        raise InputError(f"{source} is a table, which does not say how it was measured; give {', '.join(missing)}")


def per_file(options: Namespace, flag: str, values: Sequence[Value], source: Source) -> Value:
    if len(values) not in (1, len(options.files)):
        raise InputError(f"--{flag} has {len(values)} values for {len(options.files)} files; give one for each")
    return values[options.files.index(source) % len(values)]
