"""Fits for a report, of files that may be of several methods."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from heatpulse.methods.declaration import Declaration, Fitting
from heatpulse.methods.registry import DEFAULT
from heatpulse.workflows.fit import Outcome, Progress, fit_files
from heatpulse.workflows.sources import File


def fit_for_report(
    files: Sequence[File], chosen: tuple[Declaration, Fitting] | None, progress: Progress | None = None
) -> Iterator[Outcome]:
    """By the chosen method and parameters; or else each stretch of files by the method that recorded it."""
    stretches = [(chosen[0], files)] if chosen else groupby(files, lambda file: file.method or DEFAULT)
    for declaration, stretch in stretches:
        given = chosen[1] if chosen else declaration.fit({})
        yield from fit_files(declaration, list(stretch), given, progress, stability=True, parallel=True)
