from argparse import Namespace
from dataclasses import replace
from functools import partial

from heatpulse.cli.sources import Job, Source, job, read_step, record_jobs, runs_of, tables_of
from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.fitting.origin import fit_from_onset
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.thermoelement.analysis import analyse
from heatpulse.methods.thermoelement.measurement import read_light
from heatpulse.methods.thermoelement.model import Setup
from heatpulse.readers.columns import TIME, VOLTAGE
from heatpulse.result import Result, Window
from heatpulse.signals.onset import Onset

COLUMNS = (TIME, VOLTAGE)


def jobs(source: Source, options: Namespace) -> list[Job]:
    given = stated(options)
    if (runs := runs_of(source, options)) is not None:
        return record_jobs(runs, read_light, lambda step, window: analyse(step[0], replace(step[1], **given), window))
    tables = tables_of(source, options)

    def read(name: str) -> tuple[Curve, Onset | None, Setup]:
        return *read_step(name, tables[name], COLUMNS, options), make_setup(given)

    return [job(name, partial(read, name), _fit) for name in tables]


def _fit(step: tuple[Curve, Onset | None, Setup], window: Window | None) -> Result:
    def fit_curve(curve: Curve, window: Window | None) -> Result:
        return analyse(curve, setup, window)

    curve, onset, setup = step
    return fit_from_onset(curve, onset, fit_curve, "offset", window) if onset else fit_curve(curve, window)
