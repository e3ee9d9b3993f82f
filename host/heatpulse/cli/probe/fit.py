from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from heatpulse import files
from heatpulse.cli.probe.options import stated_offset
from heatpulse.cli.sources import Job, Source, per_file, require, runs_of, table_curve
from heatpulse.errors import InputError
from heatpulse.probe.analysis import Profile, analyse, corrected_positions
from heatpulse.probe.measurement import read_profile
from heatpulse.probe.model import Setup
from heatpulse.readers.table import Column
from heatpulse.result import Result, Window

COLUMNS = (
    Column("length", r".*pos.*|.*dist.*|.*depth.*|.*height.*|[xyz]", "position_mm"),
    Column("temperature", r".*temp.*|(?-i:T)\d?|tc\d?", "temperature_K"),
)


def jobs(source: Source, options: Namespace) -> list[Job]:
    profiles = _read(source, options)
    if options.profile and len(options.files) * len(profiles) > 1:
        raise InputError("--profile takes one run, or two from opposite ends")
    return [partial(_fit, [profile], options) for profile in profiles]


def joint(sources: Sequence[Source], options: Namespace) -> Job | None:
    """Two profiles from opposite ends are fitted as one."""
    if len(sources) != 2:
        return None
    profiles = [profile for source in sources for profile in _read(source, options)]
    if sorted(setup.entry for _, setup in profiles) != ["cold", "hot"]:
        return None
    # Their separation gives the offset better than any that was stored.
    stated = {"offset": None, "offset_uncertainty": 0.0} | stated_offset(options)
    return partial(_fit, [(curve, replace(setup, **stated)) for curve, setup in profiles], options)


def _read(source: Source, options: Namespace) -> list[Profile]:
    stated = stated_offset(options)
    if options.entry:
        stated["entry"] = per_file(options, "from", options.entry, source)
    if (runs := runs_of(source, options)) is not None:
        return [(curve, replace(setup, **stated)) for curve, setup in map(read_profile, runs)]
    curve = table_curve(source, COLUMNS, options, increasing=False)
    require(source, {"from": options.entry} if options.entry else {}, ("from",))
    return [(curve, Setup(**stated))]


def _fit(profiles: list[Profile], options: Namespace, window: Window | None) -> Result:
    result = analyse(profiles, window)
    if options.profile and window == options.window:
        offset = result.results["offset"].value
        columns = {
            "position_m": np.concatenate([corrected_positions(profile, offset) for profile in profiles]),
            "temperature_K": np.concatenate([curve.values for curve, _ in profiles]),
            "tip_m": np.concatenate([curve.times for curve, _ in profiles]),
        }
        files.write_columns(options.profile, columns)
    return result
