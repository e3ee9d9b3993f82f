"""NI's binary TDMS file, by npTDMS: a run for each group of channels."""

import logging
import warnings
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers import limits
from heatpulse.readers.cells import Sheet
from heatpulse.readers.instruments.layout import counted, labelled
from heatpulse.readers.table import Heading, Numbers, Recording

if TYPE_CHECKING:
    from nptdms import TdmsChannel, TdmsGroup

# A waveform's start, interval and their unit.
_Timing = tuple[float, float, str]


def is_tdms(data: bytes) -> bool:
    return data.startswith(b"TDSm")


def read(data: bytes, name: str) -> list[Sheet]:
    """Raises `InputError` if the file is damaged, beyond the limits, or has no numbers."""
    from nptdms import TdmsFile  # noqa: PLC0415 - few files need it
    from nptdms.log import log_manager  # noqa: PLC0415

    # It would print of a file that is cut short, which the result says instead.
    log_manager.set_level(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), TdmsFile.open(BytesIO(data)) as file:
            lengths = [len(channel) for group in file.groups() for channel in group.channels()]
            limits.require(name, len(lengths), limits.CHANNELS, "channels")
            limits.require(name, max(lengths, default=0), limits.ROWS, "rows")
            limits.require(name, sum(lengths), limits.CELLS, "cells")
            doubts = ["the file is cut short"] if file.file_status.incomplete_final_segment else []
            sheets = [sheet for group in file.groups() for sheet in _recordings(group, doubts)]
    except InputError:
        raise
    except Exception as error:
        # The library raises whatever its parser meets.
        raise InputError(f"{name} is a damaged TDMS file ({error}); copy it again, or export it as CSV") from None
    if not sheets:
        raise InputError(f"{name} is a TDMS file with no readings in it; record the run again")
    return sheets


def _recordings(group: "TdmsGroup", doubts: list[str]) -> list[Sheet]:
    """Channels of one timing and one length are columns of one table."""
    tables: dict[tuple[_Timing | None, int], list[TdmsChannel]] = {}
    for channel in group.channels():
        if len(channel) and channel.dtype.kind in "fiuM":
            tables.setdefault((_timing(channel), len(channel)), []).append(channel)
    sheets: list[Sheet] = []
    for (timing, length), channels in tables.items():
        headings, columns = [_heading(channel) for channel in channels], [_values(channel) for channel in channels]
        stamps = [n for n, channel in enumerate(channels, 1) if channel.dtype.kind == "M"]
        times, own = {n: Numbers(columns[n - 1], "s", is_clock=True) for n in stamps}, list(doubts)
        counts, axis = np.arange(length, dtype=float), Heading("sample")
        if timing and not stamps:
            counts = counted(counts, *timing[:2])
            axis = Heading("X", "" if timing[1:] == (1, "s") else timing[2])
            times[0] = Numbers(counts)
            if not axis.unit:
                own.append(
                    "wf_increment is 1, as it also is with no timing; if that is wrong, give the interval in --units"
                )
        sheets.append(
            Recording(
                group.name if len(tables) == 1 else f"{group.name} {channels[0].name}",
                np.column_stack([counts, *columns]).tolist(),
                range(1, length + 1),
                instrument="TDMS file",
                headings=[axis, *headings],
                time=stamps[0] if stamps else 0,
                channels=[n for n in range(1, len(channels) + 1) if n not in stamps],
                worked_out=times,
                doubts=own,
            )
        )
    return sheets


def _timing(channel: "TdmsChannel") -> _Timing | None:
    said = channel.properties
    start, interval = float(said.get("wf_start_offset", 0)), float(said.get("wf_increment", 0))
    return (start, interval, str(said.get("wf_xunit_string") or "s")) if interval > 0 else None


def _heading(channel: "TdmsChannel") -> Heading:
    if channel.dtype.kind == "M":
        return Heading(channel.name, "s")
    said = channel.properties
    return labelled(channel.name, str(said.get("unit_string") or said.get("NI_UnitDescription") or "").strip())


def _values(channel: "TdmsChannel") -> Array:
    """With the file's own scaling applied. Stamps count from the first."""
    values = np.asarray(channel[:])
    return (values - values[0]) / np.timedelta64(1, "s") if values.dtype.kind == "M" else values.astype(float)
