from argparse import Namespace
from dataclasses import replace
from functools import partial

from heatpulse.cli.measure import given
from heatpulse.cli.sources import Job, Source, require, runs_of, table_curve
from heatpulse.radial.analysis import analyse
from heatpulse.radial.measurement import read_pulse
from heatpulse.radial.model import Setup
from heatpulse.readers.table import TIME, Column
from heatpulse.records.run import Run
from heatpulse.result import Result, Window

COLUMNS = (
    TIME,
    Column("temperature difference", r".*temp.*|.*thermoc.*|(?-i:T)_?\d|(tc|ch)[_ ]?\d", "T1_C,T2_C", (2, 3)),
)


def jobs(source: Source, options: Namespace) -> list[Job]:
    positions = tuple(options.positions) if options.positions else None
    stated = given(radius=options.radius, positions=positions, heating=options.heating)

    def fit_run(run: Run, window: Window | None) -> Result:
        curve, setup = read_pulse(run)
        return analyse(curve, replace(setup, **stated), window)

    if (runs := runs_of(source, options)) is not None:
        return [partial(fit_run, run) for run in runs]
    curve = table_curve(source, COLUMNS, options)
    require(source, stated, ("radius", "positions"))
    return [partial(analyse, curve, Setup(**stated))]
