"""What `fit` does for every method."""

import glob
import os
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from heatpulse import files
from heatpulse.cli import method_module, report
from heatpulse.cli.output import show
from heatpulse.cli.sources import Job, Source
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.fitting.budget import with_budget
from heatpulse.reports.fitted import Fitted, with_stability
from heatpulse.result import with_spread
from heatpulse.views.progress import Counter
from heatpulse.views.summary import print_overview
from heatpulse.views.terminal import open_console

Outcome = Fitted | HeatpulseError

# Fewer files than this are done before other processes could have started.
_MANY_FILES = 6


def fit(options: Namespace) -> int:
    """One bad run does not stop the rest. The exit status is the worst of them."""
    from heatpulse.reports import figures, tables

    for path, formats in ((options.plot, files.PLOT_FORMATS), (options.table, tables.FORMATS)):
        if path:
            files.check_new(path, formats)
    options.files = expanded(options.files)
    fitted, refused, status = [], 0, 0
    with Counter(len(options.files), "files") as counter:
        for outcome in outcomes(options, counter):
            with counter.paused():
                if isinstance(outcome, Fitted):
                    status = max(status, show(outcome.result, options.json))
                    # Only a plot needs the curves, which many files would fill the memory with.
                    fitted.append(
                        outcome if options.plot else replace(outcome, result=replace(outcome.result, traces=[]))
                    )
                else:
                    status, refused = max(status, report(outcome)), refused + 1
    if len(fitted) > 1 and not options.json:
        print_overview(open_console(), [one.result for one in fitted], refused)
    if fitted and options.table:
        tables.write_table(options.table, fitted)
    if fitted and options.plot:
        figures.write_plot(options.plot, [one.result for one in fitted])
    return status


def expanded(paths: list[Path]) -> list[Path]:
    """A folder stands for the records in it. Windows leaves wildcards to the program."""
    found = []
    for path in paths:
        if path.is_dir():
            records = sorted(record for record in path.glob("*.hp") if not record.name.endswith("journal.hp"))
            if not records:
                raise InputError(f"{path} is a folder with no records in it; name the files, as in {path / '*.csv'}")
            found += records
        else:
            found += [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]
    return found


def outcomes(
    options: Namespace, counter: Counter | None = None, stability: bool = False, parallel: bool = True
) -> Iterator[Outcome]:
    module, joint = method_module(options.method, "fit"), None
    # A bad file is reported below, in its turn.
    with suppress(HeatpulseError):
        joint = module.joint(options.files, options) if hasattr(module, "joint") else None
    if joint:
        yield _attempt(joint, ", ".join(map(str, options.files)), options, stability)
    elif len(options.files) < _MANY_FILES or _cores() == 1 or not parallel:
        for source in options.files:
            yield from _fit_source(source, options, stability, counter if len(options.files) == 1 else None)
            if counter and len(options.files) > 1:
                counter.advance()
    else:
        with ProcessPoolExecutor(min(_cores(), len(options.files)), get_context("spawn")) as pool:
            try:
                for found in pool.map(partial(_fit_apart, options=options, stability=stability), options.files):
                    yield from found
                    if counter:
                        counter.advance()
            finally:
                pool.shutdown(cancel_futures=True)


def _fit_apart(source: Source, options: Namespace, stability: bool) -> list[Outcome]:
    return list(_fit_source(source, options, stability, None))


def _fit_source(source: Source, options: Namespace, stability: bool, counter: Counter | None) -> Iterator[Outcome]:
    name = str(source) if isinstance(source, Path) else ""
    try:
        jobs: list[Job] = method_module(options.method, "fit").jobs(source, options)
    except HeatpulseError as error:
        yield _placed(error, name)
        return
    if counter:
        counter.restart(len(jobs), "runs")
    series = []
    for job in jobs:
        outcome = _attempt(job, name, options, stability, len(jobs) > 1)
        # The runs of one record are repeats, unless it is a mission's telemetry.
        if isinstance(outcome, Fitted) and job.about.get("is_repeat"):
            series.append(outcome.result)
            outcome = replace(outcome, result=with_spread(series)) if job is jobs[-1] else outcome
        yield outcome
        if counter:
            counter.advance()


def _attempt(job: Job, file: str, options: Namespace, stability: bool, one_of_many: bool = False) -> Outcome:
    try:
        # Data that no model suits can overflow on the way to a fit that its checks then fail.
        with np.errstate(all="ignore"):
            result = job.fit(options.window)
            # The plane source's own budget has taken the user's figures already.
            if options.uncertainty and (inputs := getattr(method_module(options.method, "flags"), "INPUTS", None)):
                result = with_budget(result, inputs, options.uncertainty)
            fitted = Fitted(result, {"file": file} | job.about)
            return with_stability(fitted, job.fit) if stability else fitted
    except HeatpulseError as error:
        return _placed(_placed(error, job.name) if one_of_many else error, file)
    except (ArithmeticError, np.linalg.LinAlgError, ValueError) as error:
        cause = f"{job.name} cannot be fitted ({error}); check its columns, their units and the flags"
        return _placed(InputError(cause), file)


def _placed(error: HeatpulseError, place: str) -> HeatpulseError:
    return error if place in str(error) else type(error)(f"{place}: {error}")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
