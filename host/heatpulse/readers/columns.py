"""Which of a table's columns a method wants, and those columns in SI units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from heatpulse import units
from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers.clocks import evened
from heatpulse.readers.scales import INDEX, to_si
from heatpulse.readers.table import Heading, Table
from heatpulse.result import Check

_ASIDE = re.compile(
    r"cold|\bcjc?\b|cj_|ambient|room|\bref|set ?point|board|internal|error|\bstd|sigma|uncert|residual"
    r"|panel|^ptemp|batt|limit|compliance",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """A column that a method wants. `count` is how few and how many of them there may be."""

    # A kind of quantity in `units.UNITS`.
    kind: str
    # A pattern for the heading, less its unit, in any case.
    names: str
    count: tuple[int, int] = (1, 1)

    @property
    def word(self) -> str:
        return {"temperature difference": "temperature", "length": "position"}.get(self.kind, self.kind)

    def is_named(self, heading: Heading) -> bool:
        return bool(re.fullmatch(self.names, heading.name, re.IGNORECASE))


_TEMPERATURES = r".*(temp(?!s\b|o\b)|rise|thermoc).*|(d|Δ|∆|delta)?[_ ]?(?-i:T)[_ ]?\d*|(tc|ch)[_ ]?\d+"
# A bare t is time, and a bare T temperature.
TIME = Column(
    "time", r"(?-i:t)|.*(time|elapsed|clock|date).*|seconds|minutes|millis|micros|zeit|temps|tiempo|tempo|tijd|tid"
)
TEMPERATURE = Column("temperature", _TEMPERATURES)
RISE = Column("temperature difference", _TEMPERATURES)
RESISTANCE = Column("resistance", r".*(resist|widerstand).*|R\d?")
VOLTAGE = Column("voltage", r".*(emf|volt|signal).*|[UVE][_ ]?\d?|(tc|ch)[_ ]?\d+")
CURRENT = Column("current", r".*(current|\bamps?\b|strom).*|(?-i:I)\d?")
POSITION = Column("length", r".*(pos|dist|depth|height).*|[xyz]")


@dataclass(frozen=True)
class Layout:
    """What the user has said of a table."""

    # Headings, or numbers from 1.
    columns: Sequence[str] = ()
    units: Sequence[str] = ()
    decimal: str | None = None


@dataclass(frozen=True)
class Found:
    # In SI units.
    columns: list[Array]
    # Whether the first column is a clock, and so says nothing of when the heating began.
    is_clock: bool = False
    checks: list[Check] = field(default_factory=list)
    # Whether the signal had no unit, and was taken to be SI.
    is_assumed: bool = False


def read_columns(table: Table, wanted: Sequence[Column], layout: Layout, increasing: bool = True) -> Found:
    """The wanted columns in SI, the first rising if `increasing`. Raises `InputError` if that would take a guess."""
    chosen = _given(table, wanted, layout) if layout.columns else _recognised(table, wanted, layout)
    if layout.units and len(layout.units) != len(chosen):
        raise InputError(f"--units has {len(layout.units)} units for {len(chosen)} columns; give one for each")
    given_units = layout.units or [""] * len(chosen)
    converted = [
        to_si(table, index, column.kind, unit, layout.decimal)
        for (index, column), unit in zip(chosen, given_units, strict=True)
    ]
    values = np.column_stack([scaled.values for scaled in converted])
    is_clock, remarks = table.column(chosen[0][0], layout.decimal).is_clock, []
    doubts = list(table.recording.doubts) if table.recording else []
    # Rows with gaps took their time too, so they are still counted here.
    if increasing and (even := evened(values[:, 0], is_clock)):
        # Stamps may be rounded or cut short, so their zero is no longer exact.
        values[:, 0], is_clock = even.times, True
        (doubts if even.is_doubtful else remarks).append(even.words)
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    if not len(rows):
        raise InputError(f"{table.source} has no row with all of its values")
    if increasing:
        rows = _in_order(table, values[:, 0], rows)
    words = "read " + ", ".join(
        f"{column.word} from column {index + 1} {scaled.words}"
        for (index, column), scaled in zip(chosen, converted, strict=True)
    )
    if gaps := table.spoiled + int(np.sum(~np.isnan(values).all(axis=1))) - len(rows):
        doubts.append(f"left out {gaps} row{'s' * (gaps > 1)} with gaps or overflows")
    doubts += dict.fromkeys(scaled.doubt for scaled in converted if scaled.doubt)
    words = f"{table.recording.instrument}: {words}" if table.recording else words
    check = Check("input", "warning" if doubts else "ok", "; ".join([words, *remarks, *doubts]))
    return Found(list(values[rows].T), is_clock, [check], converted[-1].is_assumed)


def has_column(table: Table, column: Column) -> bool:
    return bool(_matches(table, column, set()))


def find_column(table: Table, entry: str) -> int | None:
    """The one that the user means by a heading, or by a number from 1."""
    if entry.isdecimal() and 1 <= int(entry) <= len(table.headings):
        return int(entry) - 1
    named = [n for n, heading in enumerate(table.headings) if entry.lower() in _spellings(heading)]
    return named[0] if len(named) == 1 else None


def _given(table: Table, wanted: Sequence[Column], layout: Layout) -> list[tuple[int, Column]]:
    kinds, indices = _kinds(wanted, len(layout.columns)), []
    if kinds is None:
        raise InputError(f"--columns has {len(layout.columns)} entries; it needs {_needs(wanted)}")
    for entry in layout.columns:
        if (index := find_column(table, entry)) is None or index in indices:
            raise InputError(f"{table.source} has no one column '{entry}' for --columns; it has {_listed(table)}")
        indices.append(index)
    return list(zip(indices, kinds, strict=True))


def _recognised(table: Table, wanted: Sequence[Column], layout: Layout) -> list[tuple[int, Column]]:
    chosen: list[tuple[int, Column]] = []
    for column in wanted:
        matches = _matches(table, column, {index for index, _ in chosen})
        if column is TIME and len(matches) > 1:
            # A logger may give both its clock and the time since the start.
            matches = [n for n in matches if not table.column(n, layout.decimal).is_clock] or matches
        if len(matches) > column.count[1]:
            raise _ambiguity(table, wanted, f"several columns could be the {column.word}")
        chosen += [(index, column) for index in _as_numbered(table, matches)]
    if all(sum(kind is column for _, kind in chosen) >= column.count[0] for column in wanted):
        return chosen
    return _by_order(table, wanted, chosen, layout)


def _matches(table: Table, column: Column, taken: set[int]) -> list[int]:
    """The indices, not yet `taken`, that could be this column: by name, or failing that by unit."""
    free = {n: table.headings[n] for n in table.filled if n not in taken}
    fitting = {n for n, heading in free.items() if column.kind in units.kinds_of(heading.unit)}
    named = {n for n, h in free.items() if column.is_named(h) and (n in fitting or not units.kinds_of(h.unit))}
    if column is TIME:
        named = {n for n in named if n in fitting or not _is_date(table, n)}
        # A format's own time base stands, unless it has no unit and a channel holds the times.
        if table.recording and (own := table.recording.time) is not None and (table.headings[own].unit or not named):
            return [own]
    aside = {n for n, heading in free.items() if _ASIDE.search(heading.name)}
    return sorted(named - aside or fitting - aside or ((named or fitting) if len(free) <= column.count[1] else ()))


def _as_numbered(table: Table, indices: list[int]) -> list[int]:
    """T1, T2 and T3 are taken in that order, wherever they stand."""
    numbers = [re.findall(r"\d+", table.headings[n].name) for n in indices]
    if all(len(found) == 1 and len(found[0]) == 1 for found in numbers):
        return [index for _, index in sorted(zip(numbers, indices, strict=True))]
    return indices


def _by_order(
    table: Table, wanted: Sequence[Column], chosen: list[tuple[int, Column]], layout: Layout
) -> list[tuple[int, Column]]:
    """Each index with its meaning, where the headings do not say. The table must hold just those wanted, in order."""
    usable = [n for n in table.filled if not _is_date(table, n)]
    if len(usable) > sum(column.count[0] for column in wanted) and _is_index(table, usable[0], layout):
        if not table.headings[usable[0]].name and _kinds(wanted, len(usable)):
            raise _ambiguity(table, wanted, "its first column may be the time, or only count the rows")
        usable = usable[1:]
    # One that was recognised keeps its meaning, wherever it stands.
    usable = [n for n, kind in chosen if kind is wanted[0]] + [n for n in usable if (n, wanted[0]) not in chosen]
    if len(wanted) == 2 and len(usable) == 2 and (usable[0], wanted[1]) in chosen:
        usable.reverse()
    kinds = _kinds(wanted, len(usable))
    if kinds is None:
        raise _ambiguity(table, wanted, "its columns are not recognised")
    for index, kind in zip(usable, kinds, strict=True):
        heading = table.headings[index]
        others = [other for other in (TIME, RISE, RESISTANCE, VOLTAGE) if other.is_named(heading)]
        if len(heading.name) > 1 and others and not kind.is_named(heading):
            raise _ambiguity(table, wanted, f"'{heading}' is not a {kind.word}")
    evenness = [_is_even(table.column(n, layout.decimal).values) for n in usable]
    if not chosen and not evenness[0] and any(evenness):
        raise _ambiguity(table, wanted, f"the {wanted[0].word} seems not to be first: the columns may be swapped")
    return list(zip(usable, kinds, strict=True))


def _in_order(table: Table, times: Array, rows: np.ndarray) -> np.ndarray:
    # Some loggers put the newest row first.
    rows = rows[::-1] if np.all(np.diff(times[rows]) < 0) else rows
    if len(backwards := np.flatnonzero(np.diff(times[rows]) <= 0)):
        before, after = times[rows[backwards[0] : backwards[0] + 2]]
        repeated = "a row is repeated, or the stamps are coarse and the sampling is not steady"
        cause = repeated if before == after else "keep one run in a file"
        raise InputError(f"{table.place(int(rows[backwards[0] + 1]))}: the time does not increase; {cause}")
    return rows


def _kinds(wanted: Sequence[Column], count: int) -> list[Column] | None:
    fewest, most = (sum(column.count[end] for column in wanted) for end in (0, 1))
    if not fewest <= count <= most:
        return None
    return [c for c in wanted for _ in range(c.count[0] + (count - fewest) * (c.count[1] > c.count[0]))]


def _is_index(table: Table, index: int, layout: Layout) -> bool:
    values = table.column(index, layout.decimal).values
    counts = values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
    return counts and bool(INDEX.fullmatch(table.headings[index].name))


def _is_date(table: Table, index: int) -> bool:
    """Whether it is a column of days, beside the one that has the time of day."""
    seen = {str(row[index]) for row in table.rows[:: max(len(table.rows) // 20, 1)] if index < len(row)}
    return len(table.rows) > 4 and len(seen) <= 2 and all(re.match(r"\d+[-./]\d+[-./]\d+", cell) for cell in seen)


def _is_even(values: Array) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) > 3 and bool(np.ptp(steps) < 0.05 * abs(np.mean(steps)))


def _spellings(heading: Heading) -> set[str]:
    name, unit = heading.name, heading.unit
    forms = (name, f"{name}_{unit}", f"{name}/{unit}", f"{name} {unit}", f"{name} ({unit})", f"{name} [{unit}]")
    return {form.strip().lower() for form in forms}


def _ambiguity(table: Table, wanted: Sequence[Column], cause: str) -> InputError:
    return InputError(f"{table.source}: {cause}; choose {_needs(wanted)} from {_listed(table)} with --columns")


def _needs(wanted: Sequence[Column]) -> str:
    return " and ".join(
        f"{c.count[0]} or {c.count[1]} {c.word}s" if c.count[1] > 1 else f"the {c.word}" for c in wanted
    )


def _listed(table: Table) -> str:
    return ", ".join(f"{n + 1} {str(table.headings[n])[:30]}".strip() for n in table.filled[:12])
