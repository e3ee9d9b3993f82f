"""What `fit` does for every method."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from heatpulse.cli import method_module, report
from heatpulse.cli.output import show
from heatpulse.errors import HeatpulseError
from heatpulse.records.reader import is_record
from heatpulse.result import Result, with_spread


def fit(options: Namespace) -> int:
    """One bad file does not stop the rest. The exit status is the worst of them."""
    return max(show(found, options.json) if isinstance(found, Result) else report(found) for found in outcomes(options))


def outcomes(options: Namespace) -> Iterator[Result | HeatpulseError]:
    module, job = method_module(options.method, "fit"), None
    # A bad file is reported below, in its turn.
    with suppress(HeatpulseError):
        job = module.joint(options.files, options) if hasattr(module, "joint") else None
    if job:
        yield job(options.window)
        return
    for path in options.files:
        try:
            results = [job(options.window) for job in module.jobs(path, options)]
            yield from [*results[:-1], with_spread(results)] if is_record(path) else results
        except HeatpulseError as error:
            yield error if str(path) in str(error) else type(error)(f"{path}: {error}")
