"""A run in a table or in arrays, as a method is handed it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.fitting.onset import Onset, counts_from_first_row, find_end, find_onset
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.declaration import Fitting, StepFitting, ThermalFitting
from heatpulse.readers.cells import Sheet
from heatpulse.readers.columns import RESISTANCE, VOLTAGE, Column, Found, Layout, has_column, read_columns
from heatpulse.readers.electrical import Heater, read_heater
from heatpulse.readers.hotdisk import BatchSheet
from heatpulse.readers.table import Table, find_table
from heatpulse.result import Check
from heatpulse.signals.its90 import to_kelvin

# A sheet with fewer rows than this, beside a longer one, holds settings or notes.
_FEWEST_ROWS = 12
_DECIMAL_MARKS = {"comma": ",", "point": "."}
# A switch is timed by the rows on either side if the curve changes by no more than this share between such rows.
# That is judged over several times their distance, because of the noise.
_SHARP_SWITCH, _SWITCH_SPANS = 0.01, 10
# The share of the result that such a timing may be worth without a warning.
_HARMLESS_TIMING = 0.002


@dataclass(frozen=True)
class Heated:
    """A heater's resistance, as `Tabled.step` gives a curve."""

    curve: Curve
    onset: Onset | None
    # At each point, if the table has it.
    current: Array | None = None
    is_from_volts: bool = False
    # Whether the column had no unit, and was taken for ohms.
    is_assumed: bool = False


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
        (axis, signal), layout = wanted, _layout(given)
        if signal is RESISTANCE:
            heater = read_heater(table, layout)
            # The rows with the drive off are gone, and with them the sign that zero is not the heating's start.
            is_late = heater.switch is not None and not heater.switch[0] <= 0 <= heater.switch[1]
            return replace(heater, is_clock=heater.is_clock or is_late)
        if isinstance(given, ThermalFitting) and signal.word == "temperature":
            volts = replace(VOLTAGE, count=signal.count)
            if given.type and given.cold_junction:
                found = read_columns(table, (axis, volts), layout, is_ordered)
                kelvins = [to_kelvin(column, given.type, given.cold_junction) for column in found.columns[1:]]
                return replace(found, columns=[found.columns[0], *kelvins])
            if not has_column(table, signal) and has_column(table, volts):
                sensor = ", or a sensor's --tcr and --current" * ("tcr" in given.declared)
                raise InputError(
                    f"{table.source} holds voltages; give the thermocouples' --type and --cold-junction{sensor}"
                )
        return read_columns(table, wanted, layout, is_ordered)

    def step(self, wanted: tuple[Column, Column], given: StepFitting, sign: float = 0) -> tuple[Curve, Onset | None]:
        """A curve whose time should run from the start of the heating; and if it does not, about when that was.

        `sign` is that of the steady change, for a curve that may first go the other way.
        """
        found = self.read(wanted, given)
        return self._timed(found, given, float(found.columns[0][0]), sign)

    def heater(self, given: StepFitting, current: float | None, source: float | None, needs_start: bool) -> Heated:
        """The same of a resistance, which a table may hold as volts. `current` and `source` describe the drive.

        `needs_start` is for a fit that cannot correct its own time, and so must not be given a rough one.
        """
        table = self.load()
        found = table if isinstance(table, Found) else read_heater(table, _layout(given), current, source)
        if not isinstance(found, Heater):
            return Heated(*self._timed(found, given, float(found.columns[0][0])))
        curve, onset = self._timed(found, given, found.first_row)
        if found.switch and given.start is None:
            curve, onset = _from_switch(curve, found, found.is_clock or given.clock, needs_start)
        currents = None if found.current is None else found.current[: len(curve.times)]
        return Heated(curve, onset, currents, found.is_from_volts, found.is_assumed)

    def _timed(self, found: Found, given: StepFitting, first_row: float, sign: float = 0) -> tuple[Curve, Onset | None]:
        (times, values), checks = x_and_y(found.columns), list(found.checks)
        has_end = given.window is not None and np.isfinite(given.window[1])
        if not has_end and (end := find_end(times, values, sign)):
            words = f"the heating is found to end {times[end] - first_row:.4g} s from the first row"
            checks.append(Check("switch_off", "ok", f"{words}; a --window with an end overrides that"))
            times, values = times[:end], values[:end]
        if (start := given.start) is None:
            return Curve(self.name, times, values, checks), find_onset(times, values, found.is_clock or given.clock)
        if counts_from_first_row(times, values, start, first_row):
            checks.append(Check("start", "ok", f"--start is counted from the first row, whose time is {first_row:g} s"))
            start += first_row
        return Curve(self.name, np.round(times - start, 9), values, checks), None


def _layout(given: Fitting) -> Layout:
    return Layout(given.columns, given.units, _DECIMAL_MARKS.get(given.decimal or ""))


def _from_switch(curve: Curve, heater: Heater, is_clock: bool, needs_start: bool) -> tuple[Curve, Onset | None]:
    """For a table whose drive shows the two rows between which the heating began."""
    assert heater.switch is not None
    off, on = heater.switch
    if off <= 0 <= on and not is_clock:
        return curve, None
    if curve.times[0] <= off:
        return curve, Onset(off, on, False)
    early = np.searchsorted(curve.times, curve.times[0] + (on - off) * _SWITCH_SPANS)
    passed = abs(curve.values[min(early, len(curve.times) - 1)] - curve.values[0]) / _SWITCH_SPANS
    bounds = f"between {off - heater.first_row:.6g} s and {on - heater.first_row:.6g} s from the first row"
    if needs_start and not passed <= _SHARP_SWITCH * np.ptp(curve.values):
        own = f"between {off:.9g} and {on:.9g} on its own clock"
        raise InputError(f"{curve.name}: the drive comes on {own}, which is too rough; give the time with --start")
    check = Check("start", "ok", f"the drive comes on {bounds}; --start overrides that")
    if needs_start and (worth := passed / (np.ptp(curve.values) or 1) / 2) > _HARMLESS_TIMING:
        check = Check("start", "warning", f"the drive comes on {bounds}, which may be worth {worth:.1%}; give --start")
    start = (off + on) / 2 if needs_start else off
    return replace(curve, times=np.round(curve.times - start, 9), checks=[*curve.checks, check]), None


def x_and_y(columns: Sequence[Array]) -> tuple[Array, Array]:
    """The first column, and the signal: one array, with a column for each channel if there are several."""
    first, *signals = columns
    return first, signals[0] if len(signals) == 1 else np.column_stack(signals)


def find_tables(path: Path, sheets: Sequence[Sheet], run: str | None) -> list[Tabled]:
    """A run for each sheet of data, or the one asked for. It is named for the file, and the sheet if there are more."""
    if any(isinstance(sheet, BatchSheet) for sheet in sheets):
        raise InputError(f"{path} is a Hot Disk batch, which has no columns to choose; use `heatpulse fit tps` on it")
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
