"""What the formats' readers share: a page of rows, and the making of recordings from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatpulse import units
from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers import cells, limits
from heatpulse.readers.cells import Sheet, is_missing, is_value, text_of
from heatpulse.readers.table import Heading, Numbers, Recording, Table, is_summary, parse_heading

# The first rows of a file, as text.
Head = list[list[str]]


@dataclass(frozen=True)
class Page:
    sheet: Sheet
    # For messages: the file, and its format.
    source: str
    instrument: str

    def texts(self, row: int) -> list[str]:
        """The row's cells, less the empty ones at its end. Empty beyond the page."""
        found = [text_of(cell) for cell in self.sheet.rows[row]] if row < len(self.sheet.rows) else []
        while found and not found[-1]:
            found.pop()
        return found

    def below(self, start: int) -> "Page":
        """The data from this row on, without any footer or repeat of the rows above. Raises if there are none."""
        rows, header = self.sheet.rows, {tuple(row) for row in self.sheet.rows[:start]}
        kept = [n for n in range(start, len(rows)) if tuple(rows[n]) not in header]
        while kept and (is_summary(rows[kept[-1]][:1]) or not any(map(is_value, rows[kept[-1]]))):
            kept.pop()
        return self.only(kept)

    def only(self, rows: Sequence[int]) -> "Page":
        if not rows:
            raise self.error("has a header, but no readings; record the run again")
        sheet = self.sheet
        return replace(
            self, sheet=replace(sheet, rows=[sheet.rows[n] for n in rows], numbers=[sheet.numbers[n] for n in rows])
        )

    def column(self, index: int) -> Numbers:
        return self._table.column(index)

    @cached_property
    def _table(self) -> Table:
        sheet, bare = self.sheet, Recording("", (), (), instrument=self.instrument, headings=[], time=None, channels=[])
        return Table(self.source, [], sheet.rows, sheet.numbers, [], decimal=sheet.decimal, recording=bare)

    def require_room(self, channels: int) -> None:
        """A header may name far more channels than the rows hold, and each would be filled out."""
        limits.require(self.source, channels, limits.CHANNELS, "channels")
        limits.require(self.source, channels * len(self.sheet.rows), limits.CELLS, "cells")

    def number(self, text: str, what: str) -> float:
        """A number in the header. Raises `InputError` if it is none."""
        digits = (cells.split_number(text) or ("", ""))[0]
        value = cells.to_float(digits, "," if "," in digits else ".")
        if not abs(value) < 1e15:
            raise self.error(f"gives its {what} as '{text[:30]}', which is not a number; export it again")
        return value

    def interval(self, text: str, what: str) -> float:
        if (value := self.number(text, what)) <= 0:
            raise self.error(f"gives its {what} as {value:g}, so it has no time base; export it again")
        return value

    def error(self, words: str) -> InputError:
        return InputError(f"{self.source} ({self.instrument}) {words}")

    def recordings(
        self,
        headings: list[Heading],
        clocks: Mapping[int, int | None],
        times: Mapping[int, Numbers] | None = None,
        doubts: Sequence[str] = (),
    ) -> list[Sheet]:
        """The page's data, as one recording for each time base.

        `clocks` gives each channel's column of times. `times` holds those that are not their cells' own numbers.
        """
        self.require_room(len(clocks))
        sheet, worked_out = self.sheet, dict(times or {})
        sampled = sheet.rows[:: max(len(sheet.rows) // 200, 1)]
        used = {n: t for n, t in clocks.items() if any(n < len(row) and not is_missing(row[n]) for row in sampled)}
        if not used:
            raise self.error("has a header, but no readings; record the run again")
        bases = set(used.values())
        seconds = {t: (worked_out.get(t) or self.column(t)).values for t in bases if t is not None and len(bases) > 1}
        groups: dict[int | None, list[int]] = {}
        for channel, own in used.items():
            time = next((t for t in groups if t == own or _keep_step(seconds[t or 0], seconds[own or 0])), own)
            groups.setdefault(time, []).append(channel)
            if time != own and np.nanmax(np.abs(lag := seconds[time or 0] - seconds[own or 0])):
                # A scanner reads its channels one after another.
                values = self.column(channel).values
                with np.errstate(all="ignore"):
                    worked_out[channel] = Numbers(values + lag * np.gradient(values) / np.gradient(seconds[own or 0]))
        width = max([*clocks, *(time or 0 for time in bases)]) + 1
        headings = headings + [Heading()] * (width - len(headings))
        return [
            Recording(
                f"{sheet.name} {headings[channels[0]].name or place}".strip() if len(groups) > 1 else sheet.name,
                sheet.rows,
                sheet.numbers,
                sheet.decimal,
                instrument=self.instrument,
                headings=headings,
                time=time,
                channels=channels,
                worked_out=worked_out,
                doubts=doubts,
            )
            for place, (time, channels) in enumerate(groups.items(), 1)
        ]

    def timed(self, headings: list[Heading], start: float, interval: float, unit: str = "s") -> list[Sheet]:
        """For rows that hold no time. It becomes their first column."""
        page = replace(self, sheet=replace(self.sheet, rows=[[None, *row] for row in self.sheet.rows]))
        times = {0: Numbers(counted(np.arange(len(self.sheet.rows), dtype=float), start, interval))}
        return page.recordings([Heading("time", unit), *headings], dict.fromkeys(range(1, len(headings) + 1), 0), times)


@dataclass(frozen=True)
class Format:
    name: str
    # Whether this row of the head marks the format. `read` is given that row's place.
    is_signature: Callable[[Head, int], bool]
    read: Callable[[Page, int], list[Sheet]]


def counted(counts: Array, start: float, interval: float) -> Array:
    """The times of these samples, rounded so that the one at the trigger is at zero exactly."""
    return np.round(start + counts * interval, min(6 - math.floor(math.log10(interval)), 30))


def labelled(name: str, unit: str) -> Heading:
    """A channel with the unit that its format states. One in its name serves instead, and must not contradict it."""
    own = parse_heading(name)
    if not unit:
        return own
    shared = set(units.kinds_of(unit)) & set(units.kinds_of(own.unit))
    if any(units.zero_and_scale(unit, kind) != units.zero_and_scale(own.unit, kind) for kind in shared):
        return Heading(own.name, f"{unit} or {own.unit}")
    return Heading(own.name if shared else name, unit)


def at(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _keep_step(times: Array, others: Array) -> bool:
    """Whether two channels were sampled together, to within one interval."""
    both = ~np.isnan(times + others)
    if both.sum() < 2:
        return False
    return bool(np.abs(times - others)[both].max() <= np.median(np.diff(times[both])))
