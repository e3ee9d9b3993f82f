from argparse import Namespace
from dataclasses import replace
from functools import partial

from heatpulse.cli.measure import given
from heatpulse.cli.sources import Job, Source, job, read_curve, record_jobs, require, runs_of, tables_of
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.radial.analysis import analyse
from heatpulse.methods.radial.measurement import read_pulse
from heatpulse.methods.radial.model import Setup
from heatpulse.readers.columns import RISE, TIME
from heatpulse.result import Result, Window

COLUMNS = (TIME, replace(RISE, count=(2, 3)))


def jobs(source: Source, options: Namespace) -> list[Job]:
    positions = tuple(options.positions) if options.positions else None
    stated = given(radius=options.radius, positions=positions, heating=options.heating)

    def fit(trial: tuple[Curve, Setup], window: Window | None) -> Result:
        return analyse(trial[0], replace(trial[1], **stated), window)

    if (runs := runs_of(source, options)) is not None:
        return record_jobs(runs, read_pulse, fit)
    tables = tables_of(source, options)

    def read(name: str) -> tuple[Curve, Setup]:
        curve = read_curve(name, tables[name], COLUMNS, options)[0]
        require(source, stated, ("radius", "positions"))
        return curve, Setup(**stated)

    return [job(name, partial(read, name), fit) for name in tables]
