"""A heater's resistance, from ohms, from volts and amperes, or from volts at a known current; and when it was on."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from heatpulse import units
from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers.columns import (
    CURRENT,
    RESISTANCE,
    TIME,
    Column,
    Found,
    Layout,
    find_column,
    has_column,
    read_columns,
)
from heatpulse.readers.scales import stated_unit
from heatpulse.readers.table import Table
from heatpulse.result import Check

# A name such as CH1 or signal, with no unit, might as well be ohms.
VOLTS = Column("voltage", r".*(volt|spannung).*|(?-i:[UV])[_ ]?\d?")
# As shares of the drive: above this it is on; a row at its edge that is this far from the next saw it switch.
_ON, _SWITCHING = 0.5, 0.02
_MOST_SWITCHING_ROWS = 5
# A current before the heating gives a resistance if it is this many times its own scatter.
_STEADY = 100
# A current that is given may differ from the table's by this share.
_SAME_CURRENT = 0.02


@dataclass(frozen=True, kw_only=True)
class Heater(Found):
    """Its columns are the time and the resistance, up to the end of the first heating."""

    # At each row, if the table has it.
    current: Array | None = None
    # The times of the last row before the drive came on, and of the first after, if the table shows them.
    switch: tuple[float, float] | None = None
    # The time of the table's first row, which may have been left out.
    first_row: float
    is_from_volts: bool = False


def holds_heater(table: Table) -> bool:
    return has_column(table, RESISTANCE) or (has_column(table, VOLTS) and has_column(table, CURRENT))


def read_heater(table: Table, layout: Layout, current: float | None = None, source: float | None = None) -> Heater:
    """`current` is the user's, at the step, and `source` the drive's resistance. Raises `InputError` if in doubt."""
    found, columns = _read(table, layout)
    times, ohms, volts, amperes = (columns.get(kind) for kind in ("time", "resistance", "voltage", "current"))
    assert times is not None
    heater = Heater([], found.is_clock, found.checks, first_row=float(times[0]), is_from_volts=ohms is None)
    if amperes is not None and current and np.abs(np.abs(amperes) / current - 1).min() > _SAME_CURRENT:
        words = f"--current is {current * 1e3:.4g} mA, but the table's is {np.abs(amperes).max() * 1e3:.4g} mA"
        if ohms is None:
            raise InputError(f"{table.source}: {words}; leave the flag out, or correct the column with --units")
        heater, amperes = replace(heater, checks=[*found.checks, Check("current", "warning", words)]), None
    if ohms is not None and amperes is None:
        return replace(heater, columns=[times, ohms], is_assumed=found.is_assumed)
    # A current that never falls may be only a setting, which stands while the output is off.
    is_switched = amperes is not None and (volts is None or np.abs(amperes).min() <= _ON * np.abs(amperes).max())
    drive = amperes if is_switched or volts is None else volts
    assert drive is not None
    rows, heater = _while_driven(heater, times, np.abs(drive), is_switched, table.source)
    if ohms is not None:
        ohms = ohms[rows]
    elif volts is not None and amperes is not None:
        ohms = np.abs(volts[rows] / amperes[rows])
    elif current:
        volts = np.abs(drive[rows])
        # Through a source's own resistance, the current falls as the voltage rises.
        ohms = volts / (current - (volts - volts[0]) / (source or np.inf))
    else:
        raise InputError(f"{table.source} holds a voltage but no current; to fit it, give the current with --current")
    return replace(heater, columns=[times[rows], ohms], current=None if amperes is None else np.abs(amperes[rows]))


def _read(table: Table, layout: Layout) -> tuple[Found, dict[str, Array]]:
    """The table's columns, by their kinds."""

    def read(*wanted: Column) -> tuple[Found, dict[str, Array]]:
        found = read_columns(table, (TIME, *wanted), layout)
        return found, {column.kind: values for column, values in zip((TIME, *wanted), found.columns, strict=True)}

    if layout.columns or layout.units:
        return read(*_said(table, layout))
    if has_column(table, RESISTANCE):
        # Beside a resistance, the current is only a help.
        if any("current" in units.kinds_of(table.headings[n].unit) for n in table.filled):
            with suppress(InputError):
                return read(RESISTANCE, CURRENT)
        return read(RESISTANCE)
    if has_column(table, VOLTS):
        return read(VOLTS, CURRENT) if has_column(table, CURRENT) else read(VOLTS)
    return read(RESISTANCE)


def _said(table: Table, layout: Layout) -> list[Column]:
    """What the columns after the time are, by the user's units, or else by the headings that the user chose."""
    count = len(layout.columns or layout.units) - 1
    if count not in (1, 2):
        flag = "--columns" if layout.columns else "--units"
        raise InputError(f"{flag} needs the time, then the resistance or the voltage, and the current if there is one")
    kinds = []
    for place in range(1, count + 1):
        unit, index = "".join(layout.units[place : place + 1]).lstrip("0123456789.eE+- "), None
        if layout.columns and (index := find_column(table, layout.columns[place])) is not None and not unit:
            with suppress(InputError):
                unit = stated_unit(table, index, "voltage", layout.decimal)
        by_unit = [one for one in (RESISTANCE, VOLTS, CURRENT) if one.kind in units.kinds_of(unit)]
        by_name = [
            one for one in (RESISTANCE, VOLTS, CURRENT) if index is not None and one.is_named(table.headings[index])
        ]
        kinds.append((by_unit or by_name or [RESISTANCE if count == 1 else (VOLTS, CURRENT)[place - 1]])[0])
    if sum(kind is CURRENT for kind in kinds) != count - 1:
        found = " and a ".join(kind.word for kind in kinds)
        raise InputError(f"{table.source}: a {found} gives no resistance; choose others with --columns or --units")
    return kinds


def _while_driven(
    heater: Heater, times: Array, drive: Array, is_current: bool, source: str
) -> tuple[np.ndarray, Heater]:
    """The rows of the first heating, after any that a small steady current senses; and the heater, switched so."""
    # One stray reading neither sets the level nor ends the heating.
    smooth = median_filter(drive, 3, mode="mirror")
    is_on = smooth > _ON * smooth.max()
    if not is_on.any():
        raise InputError(f"{source}: the {'current' if is_current else 'voltage'} is zero throughout; check --columns")
    on = int(np.argmax(is_on))
    off = on + int(np.argmin(np.append(is_on[on:], False)))

    def is_switching(row: int, inner: int) -> bool:
        return bool(abs(drive[row] - drive[inner]) > _SWITCHING * drive[inner])

    first, last = on, off - 1
    while 0 < first < min(on + _MOST_SWITCHING_ROWS, last) and is_switching(first, first + 1):
        first += 1
    while max(off - 1 - _MOST_SWITCHING_ROWS, first) < last < len(drive) - 1 and is_switching(last, last - 1):
        last -= 1
    rows, checks = np.arange(first, last + 1), heater.checks
    rows = rows[drive[rows] > 0]
    if not len(rows):
        raise InputError(f"{source}: the drive is never steadily on; check --columns")
    if off < len(drive):
        words = f"the drive goes off {times[off] - times[0]:.4g} s from the first row; the rows from there are left out"
        checks = [*checks, Check("switch_off", "ok", words)]
    if not on:
        return rows, replace(heater, checks=checks)
    idle = float(np.median(drive[:on]))
    before = np.flatnonzero(np.abs(drive[:on] - idle) <= _SWITCHING * smooth.max())
    before = before if len(before) else np.arange(1)
    if is_current and len(before) > 2 and idle > _STEADY * drive[before].std() and drive[before].min() > 0:
        rows = np.concatenate([before, rows])
    return rows, replace(heater, checks=checks, switch=(float(times[before[-1]]), float(times[first])))
