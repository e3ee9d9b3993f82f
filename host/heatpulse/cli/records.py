from pathlib import Path

from heatpulse.cli import warn
from heatpulse.errors import InputError
from heatpulse.records.reader import read_record
from heatpulse.records.run import Run
from heatpulse.tps.recorded import is_transient


def read_transient_runs(path: Path, name: str | None) -> tuple[list[Run], list[str]]:
    """A record's plane-source runs, or the one of this name; and the warnings, which are printed too."""
    record = read_record(path)
    for warning in record.warnings:
        warn(warning)
    runs = [run for run in record.runs if is_transient(run)]
    if not runs:
        raise InputError(f"{path} holds no plane-source transient; the measurement ended before one began")
    named = [run for run in runs if name in (None, run.notes.get("name"))]
    if not named:
        raise InputError(f"{path} has no run '{name}'; it has {', '.join(str(run.notes.get('name')) for run in runs)}")
    return named, record.warnings
