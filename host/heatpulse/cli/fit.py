"""What `fit` does for every method."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path

from heatpulse.cli import report
from heatpulse.cli.output import show
from heatpulse.errors import HeatpulseError
from heatpulse.result import Result


def fit_each(options: Namespace, results: Callable[[Path], Iterable[Result]]) -> int:
    """One bad file does not stop the rest. The exit status is the worst of them."""
    status = 0
    for path in options.files:
        try:
            for result in results(path):
                status = max(status, show(result, options.json))
        except HeatpulseError as error:
            status = max(status, report(error if str(path) in str(error) else type(error)(f"{path}: {error}")))
    return status
