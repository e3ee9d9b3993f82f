"""LabVIEW's measurement file: a header, then segments, each of which may have a header of its own."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.readers.cells import Sheet, is_missing, is_value, text_of
from heatpulse.readers.clocks import read_clock
from heatpulse.readers.instruments.layout import Format, Head, Page, at, counted, labelled
from heatpulse.readers.table import Heading, Numbers

_END, _SPECIAL, _END_SPECIAL = "***End_of_Header***", "***Start_Special***", "***End_Special***"
_ESCAPE = re.compile(r"\\([0-9A-F]{2})")
# Delta_X has six decimals. A rounding that may be more than this share of it is warned of.
_ROUNDING, _HARMLESS = 5e-7, 5e-4
# Segments that each count from zero are one run unless they lie further apart than their length, and this many samples.
_PAUSE = 10

Tags = dict[str, list[str]]


@dataclass
class _Segment:
    tags: Tags = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def said(self, tag: str, column: int, x_columns: str) -> str:
        """What its header says of the channel in this column."""
        # With an X column for each channel, the header's values stand either over their channels or side by side.
        counts = self.tags.get("Samples") or self.tags.get("Delta_X", [])
        is_packed = x_columns == "Multi" and bool(at(counts, 2))
        return at(self.tags.get(tag, []), (column + 1) // 2 if is_packed else column)


@dataclass
class _Run:
    headings: list[Heading]
    clocks: dict[int, int]
    rows: list[int]
    # For each column of times, a piece from each segment.
    times: dict[int, list[Array]]
    doubts: list[str]


def _is_signature(head: Head, row: int) -> bool:
    keys = (below[0] for below in head[row:] if at(below, 1))
    return head[row][0] == "LabVIEW Measurement" and any(key in ("Writer_Version", "X_Columns") for key in keys)


def _read(page: Page, top: int) -> list[Sheet]:
    header, segments = _split(page, top)
    if (mark := at(header.get("Decimal_Separator", []), 1)) in (".", ","):
        page = replace(page, sheet=replace(page.sheet, decimal=mark))
    if (x_columns := at(header.get("X_Columns", []), 1) or "One") not in ("No", "One", "Multi"):
        raise page.error(f"gives X_Columns as '{x_columns[:20]}', which is none of No, One and Multi")
    runs: list[_Run] = []
    first = segments[0]
    for segment in segments:
        run = _run_of(page, segment, x_columns)
        if not (runs and _join(runs[-1], run, _seconds_between(first, segment))):
            runs.append(run)
            first = segment
    sheets = []
    for place, run in enumerate(runs, 1):
        data = page.only(run.rows)
        name = f"{page.sheet.name} {place}".strip() if len(runs) > 1 else page.sheet.name
        joined = {index: np.concatenate(pieces) for index, pieces in run.times.items()}
        # Times that are the file's own stay its cells, so that --units may correct them.
        times = {
            index: Numbers(values)
            for index, values in joined.items()
            if not np.array_equal(values, data.column(index).values, equal_nan=True)
        }
        data = replace(data, sheet=replace(data.sheet, name=name))
        sheets += data.recordings(run.headings, run.clocks, times, run.doubts)
    return sheets


def _split(page: Page, top: int) -> tuple[Tags, list[_Segment]]:
    """The file's header, and the segments that have data."""
    header: Tags = {}
    segments, in_header, in_special = [_Segment()], True, False
    for number in range(top + 1, len(page.sheet.rows)):
        row = page.sheet.rows[number]
        tag = text_of(row[0]) if row else ""
        if in_special or tag == _SPECIAL:
            in_special = tag != _END_SPECIAL
        elif tag == _END:
            in_header = False
        elif in_header:
            header[tag] = page.texts(number)
        elif is_missing(tag) or is_value(tag):
            segments[-1].rows.append(number)
        else:
            if segments[-1].rows:
                # What a later header leaves out stays as it was.
                segments.append(_Segment(dict(segments[-1].tags), segments[-1].names))
            texts = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) for text in page.texts(number)]
            if tag == "X_Value":
                segments[-1].names = texts[:-1] if texts[-1] == "Comment" else texts
            elif tag in ("Samples", "Date", "Time", "X0", "Delta_X", "Y_Unit_Label", "X_Unit_Label", "X_Dimension"):
                segments[-1].tags[tag] = texts
    if not (segments := [segment for segment in segments if segment.rows]):
        raise page.error("has a header, but no readings; record the run again")
    return header, segments


def _run_of(page: Page, segment: _Segment, x_columns: str) -> _Run:
    data = page.only(segment.rows)
    names = segment.names or [""] * max((n + 1 for n, cell in enumerate(data.texts(0)) if is_value(cell)), default=0)
    channels = range(1, len(names), 2 if x_columns == "Multi" else 1)
    if not channels:
        raise page.error("has no channel; record the run again")
    data.require_room(len(channels))
    run = _Run([Heading()] * len(names), {}, list(segment.rows), {}, [])
    bases: dict[tuple[str, str], int] = {}
    for column in channels:
        said = {tag: segment.said(tag, column, x_columns) for tag in segment.tags}
        run.headings[column] = labelled(names[column], said.get("Y_Unit_Label", ""))
        if said.get("Samples") == "0" and len(channels) > 1:
            continue
        time = column - 1 if x_columns == "Multi" else 0
        if x_columns == "No":
            # Channels at other rates get columns of their own, after the file's.
            base = (said.get("X0", ""), said.get("Delta_X", ""))
            time = bases.setdefault(base, len(names) + len(bases) if bases else 0)
            run.headings += [Heading()] * (time + 1 - len(run.headings))
        run.clocks[column] = time
        if time not in run.times:
            run.headings[time], values = _axis(data, said, time if x_columns != "No" else None, run.doubts)
            run.times[time] = [values]
    if not run.clocks:
        raise page.error("has a header, but no readings; record the run again")
    return run


def _axis(data: Page, said: dict[str, str], column: int | None, doubts: list[str]) -> tuple[Heading, Array]:
    """A channel's X values, from their column if they have one, and else from the header."""
    dimension = said.get("X_Dimension") or "Time"
    heading = Heading("X_Value", said.get("X_Unit_Label") or ("s" if dimension == "Time" else dimension))
    counts = np.arange(len(data.sheet.rows), dtype=float)
    if column is not None:
        values = data.column(column).values
    elif not said.get("Delta_X") or (said.get("Samples") == "1" and len(counts) > 1):
        # Each reading was written as it came, and nothing says when.
        return Heading("sample"), counts
    else:
        interval = data.interval(said["Delta_X"], "Delta_X")
        values = counted(counts, data.number(said.get("X0") or "0", "X0"), interval)
        is_round = abs(1 / interval - round(1 / interval)) < 1e-6
        if "E" not in said["Delta_X"].upper() and _ROUNDING / interval > _HARMLESS and not is_round:
            doubts.append(f"Delta_X has so few digits that the times may be {_ROUNDING / interval:.2%} out")
    if heading.unit == "s" and len(values) > 1 and np.all(np.diff(values) == 1):
        doubts.append(
            "X steps by 1, as it also does with no timing; if rows are 0.1 s apart, its unit in --units is 0.1s"
        )
        return Heading("X_Value"), values
    return heading, values


def _join(run: _Run, later: _Run, offset: float) -> bool:
    """Adds a segment to the run, if it goes on from it. `offset` is the time between their headers' stamps."""
    if (run.headings, run.clocks) != (later.headings, later.clocks):
        return False
    last, new = next(iter(run.times.values()))[-1], next(iter(later.times.values()))[0]
    if new[0] > last[-1]:
        offset = 0.0
    else:
        # X starts again in each segment, so only the stamps place it.
        gap = new[0] + offset - last[-1]
        longest = max(np.ptp(last), _PAUSE * (last[1] - last[0])) if len(last) > 1 else np.inf
        if not 0 < gap <= longest:
            return False
    run.rows += later.rows
    for index, pieces in run.times.items():
        pieces.append(later.times[index][0] + offset)
    return True


def _seconds_between(first: _Segment, second: _Segment) -> float:
    """NaN if either has no stamp."""
    stamps = [" ".join(at(one.tags.get(tag, []), 1) for tag in ("Date", "Time")).strip() for one in (first, second)]
    return float(read_clock(stamps)[0][1])


FORMATS = (Format("LabVIEW measurement file", _is_signature, _read),)
