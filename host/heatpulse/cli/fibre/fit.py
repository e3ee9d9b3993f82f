from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from heatpulse.cli.fibre.flags import PER_FILE
from heatpulse.cli.fibre.options import make_setup, stated
from heatpulse.cli.sources import Job, Source, job, per_file, read_step, record_jobs, runs_of, tables_of
from heatpulse.errors import InputError
from heatpulse.fitting.origin import fit_from_onset
from heatpulse.fitting.step_response import Curve
from heatpulse.methods.fibre.analysis import analyse
from heatpulse.methods.fibre.model import Setup
from heatpulse.methods.fibre.recorded import read_trial
from heatpulse.readers.columns import RESISTANCE, TIME
from heatpulse.records.run import Run
from heatpulse.result import Result, Window
from heatpulse.signals.onset import Onset

COLUMNS = (TIME, RESISTANCE)
Step = tuple[Curve, Onset | None, Setup]


def jobs(source: Source, options: Namespace, defaults: dict[str, float] | None = None) -> list[Job]:
    if len(set(options.length or ())) > 1 and len(options.slope or ()) == 1:
        raise InputError("the slope grows with the length, so --slope needs a value for each file")
    given = {
        name: per_file(options, name, value, source) if name in PER_FILE else value
        for name, value in stated(options).items()
    }

    def from_record(run: Run) -> Step:
        curve, setup = read_trial(run)
        return curve, None, replace(setup, **given)

    def fit(step: Step, window: Window | None) -> Result:
        def fit_curve(curve: Curve, window: Window | None) -> Result:
            return analyse([(curve, setup)], options.model, window)

        curve, onset, setup = step
        return fit_from_onset(curve, onset, fit_curve, "resistance", window) if onset else fit_curve(curve, window)

    if (runs := runs_of(source, options)) is not None:
        return record_jobs(runs, from_record, fit)
    tables = tables_of(source, options)

    def from_table(name: str) -> Step:
        return *read_step(name, tables[name], COLUMNS, options), make_setup((defaults or {}) | given)

    return [job(name, partial(from_table, name), fit) for name in tables]


def joint(sources: Sequence[Source], options: Namespace) -> Job | None:
    """Several lengths of one fibre give its emissivity too."""
    if options.emissivity is not None or options.model != "full" or len(sources) < 2:
        return None
    found = [one for source in sources for one in jobs(source, options, {"emissivity": 0.0})]
    steps: list[Step] = [one.read() for one in found]
    if len({setup.length for *_, setup in steps}) == 1 or len({setup.diameter for *_, setup in steps}) > 1:
        return None

    def fit(steps: list[Step], window: Window | None) -> Result:
        if any(onset for _, onset, _ in steps):
            raise InputError("files that are fitted together need their times from the step; give it with --start")
        return analyse([(curve, setup) for curve, _, setup in steps], "full", window)

    return job("+".join(one.name for one in found), lambda: steps, fit, **found[0].about)
