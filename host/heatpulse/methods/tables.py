"""A run in a table or in arrays, as a method is handed it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.onset import Onset, find_onset
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.declaration import Fitting, StepFitting, ThermalFitting
from heatpulse.readers.cells import Sheet
from heatpulse.readers.columns import VOLTAGE, Column, Found, Layout, has_column, read_columns
from heatpulse.readers.table import Table, find_table
from heatpulse.signals.its90 import to_kelvin

# A sheet with fewer rows than this, beside a longer one, holds settings or notes.
_FEWEST_ROWS = 12
_DECIMAL_MARKS = {"comma": ",", "point": "."}


@dataclass(frozen=True)
class Tabled:
    name: str
    # For messages: the file, or the arrays' name.
    source: str
    # Gives a table that is still to be understood, or columns that are in SI units already.
    load: Callable[[], Table | Found]
    # What the file says of how it was measured, as parameters of the fit; and what a report says of it.
    known: dict[str, Any] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)

    def read(self, wanted: tuple[Column, Column], given: Fitting, is_ordered: bool = True) -> Found:
        """The wanted columns in SI units. Raises InputError, naming the flag, if the table is ambiguous."""
        table = self.load()
        if isinstance(table, Found):
            return table
        layout = Layout(given.columns, given.units, _DECIMAL_MARKS.get(given.decimal or ""))
        axis, signal = wanted
        if isinstance(given, ThermalFitting) and signal.word == "temperature":
            volts = replace(VOLTAGE, count=signal.count)
            if given.type and given.cold_junction:
                found = read_columns(table, (axis, volts), layout, is_ordered)
                kelvins = [to_kelvin(column, given.type, given.cold_junction) for column in found.columns[1:]]
                return replace(found, columns=[found.columns[0], *kelvins])
            if not has_column(table, signal) and has_column(table, volts):
                raise InputError(f"{table.source} holds voltages; give the thermocouples' --type and --cold-junction")
        return read_columns(table, wanted, layout, is_ordered)

    def step(self, wanted: tuple[Column, Column], given: StepFitting) -> tuple[Curve, Onset | None]:
        """A curve whose time should run from the start of the heating; and if it does not, about when that was."""
        found = self.read(wanted, given)
        times, values = x_and_y(found.columns)
        if given.start is not None:
            return Curve(self.name, np.round(times - given.start, 9), values, found.checks), None
        return Curve(self.name, times, values, found.checks), find_onset(times, values, found.is_clock or given.clock)


def x_and_y(columns: Sequence[Array]) -> tuple[Array, Array]:
    """The first column, and the signal: one array, with a column for each channel if there are several."""
    first, *signals = columns
    return first, signals[0] if len(signals) == 1 else np.column_stack(signals)


def find_tables(path: Path, sheets: Sequence[Sheet], run: str | None) -> list[Tabled]:
    """A run for each sheet of data, or the one asked for. It is named for the file, and the sheet if there are more."""
    found = {s.name: table for s in sheets if (table := find_table(s, ", ".join(filter(None, [str(path), s.name]))))}
    if not found:
        raise InputError(f"{path} holds no two columns of numbers")
    fewest = min(max(len(table.rows) for table in found.values()), _FEWEST_ROWS)
    if named := {name: table for name, table in found.items() if run in (name, f"{path.stem} {name}")}:
        chosen = named
    elif run in (None, path.stem):
        chosen = {name: table for name, table in found.items() if len(table.rows) >= fewest}
    else:
        raise InputError(f"{path} has no run '{run}'; it has {', '.join(name or path.stem for name in found)}")
    return [
        Tabled(path.stem if len(chosen) == 1 else f"{path.stem} {name}", str(path), lambda table=table: table)
        for name, table in chosen.items()
    ]
