from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from heatpulse import files
from heatpulse.cli.probe.options import stated_offset
from heatpulse.cli.sources import Job, Source, job, per_file, read_curve, record_jobs, require, runs_of, tables_of
from heatpulse.errors import InputError
from heatpulse.methods.probe.analysis import analyse, corrected_positions
from heatpulse.methods.probe.measurement import read_profile
from heatpulse.methods.probe.model import Profile, Setup
from heatpulse.readers.columns import POSITION, TEMPERATURE
from heatpulse.result import Result, Window

COLUMNS = (POSITION, TEMPERATURE)


def jobs(source: Source, options: Namespace) -> list[Job]:
    found = _jobs(source, options, lambda profile, window: _fit([profile], options, window))
    if options.profile and len(options.files) * len(found) > 1:
        raise InputError("--profile takes one run, or two from opposite ends")
    return found


def joint(sources: Sequence[Source], options: Namespace) -> Job | None:
    """Two profiles from opposite ends are fitted as one."""
    found = (
        [one for source in sources for one in _jobs(source, options, lambda one, w: analyse([one], w))]
        if len(sources) == 2
        else []
    )
    profiles: list[Profile] = [one.read() for one in found]
    if sorted(profile.setup.entry for profile in profiles) != ["cold", "hot"]:
        return None
    # Their separation gives the offset better than any that was stored.
    stated = {"offset": None, "offset_uncertainty": 0.0} | stated_offset(options)
    together = [_restated(profile, stated) for profile in profiles]
    return job(
        "+".join(one.name for one in found), lambda: together, lambda both, w: _fit(both, options, w), **found[0].about
    )


def _jobs(source: Source, options: Namespace, fit: Callable[[Profile, Window | None], Result]) -> list[Job]:
    stated = stated_offset(options)
    if options.entry:
        stated["entry"] = per_file(options, "from", options.entry, source)
    if (runs := runs_of(source, options)) is not None:
        return record_jobs(runs, lambda run: _restated(read_profile(run), stated), fit)
    tables = tables_of(source, options)

    def read(name: str) -> Profile:
        curve = read_curve(name, tables[name], COLUMNS, options, increasing=False)[0]
        require(source, {"from": options.entry} if options.entry else {}, ("from",), " cold or hot")
        return Profile(curve.name, curve.times, curve.values, Setup(**stated), curve.checks)

    return [job(name, partial(read, name), fit) for name in tables]


def _restated(profile: Profile, stated: dict) -> Profile:
    return replace(profile, setup=replace(profile.setup, **stated))


def _fit(profiles: list[Profile], options: Namespace, window: Window | None) -> Result:
    result = analyse(profiles, window)
    if options.profile and window == options.window:
        offset = result.results["offset"].value
        columns = {
            "position_m": np.concatenate([corrected_positions(profile, offset) for profile in profiles]),
            "temperature_K": np.concatenate([profile.temperatures for profile in profiles]),
            "tip_m": np.concatenate([profile.positions for profile in profiles]),
        }
        files.write_columns(options.profile, columns)
    return result
