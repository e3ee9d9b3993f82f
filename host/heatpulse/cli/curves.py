from pathlib import Path

from heatpulse.errors import InputError
from heatpulse.fitting.step_response import Curve
from heatpulse.readers.table import TIME, Column, read_table


def table_curve(path: Path, column: Column, run: str | None) -> Curve:
    if run not in (None, path.stem):
        raise InputError(f"{path} has no run '{run}'; a table is one run, named after its file")
    times, values = read_table(path, (TIME, column))
    return Curve(path.stem, times, values)
