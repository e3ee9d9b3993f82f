from pathlib import Path

from heatpulse.cli import warn
from heatpulse.errors import InputError
from heatpulse.records.reader import read_record
from heatpulse.records.run import Run


def read_runs(path: Path, method: str | None, name: str | None) -> list[Run]:
    """A record's measurements of this method and name, where given. Its damage is warned of."""
    record = read_record(path)
    for warning in record.warnings:
        warn(warning)
    runs = [run for run in record.runs if "method" in run.notes]
    if not runs:
        raise InputError(f"{path} holds no measurement; it ended before one began")
    if method and not any(run.notes["method"] == method for run in runs):
        raise InputError(f"{path} holds no {method} run; use `heatpulse fit {runs[0].notes['method']}`")
    runs = [run for run in runs if method in (None, run.notes["method"])]
    named = [run for run in runs if name in (None, run.name, run.notes.get("name"))]
    if not named:
        raise InputError(f"{path} has no run '{name}'; it has {', '.join(run.name for run in runs)}")
    return named
