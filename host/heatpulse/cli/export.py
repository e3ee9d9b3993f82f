from argparse import Namespace
from dataclasses import dataclass

from heatpulse import files
from heatpulse.arrays import Array
from heatpulse.cli import METHODS, method_module, warn
from heatpulse.cli.records import read_runs
from heatpulse.errors import InputError
from heatpulse.result import Check


@dataclass(frozen=True)
class Table:
    """What each method's `export.table_of` makes of a run."""

    columns: dict[str, Array]
    # What `fit` needs to be told about the table.
    flags: str
    checks: list[Check]


def export(options: Namespace) -> int:
    files.check_new(options.out)
    runs = read_runs(options.record, None, options.run)
    if len(runs) > 1:
        names = ", ".join(run.name for run in runs)
        raise InputError(f"{options.record} holds several runs; choose one of {names} with --run")
    if (method := runs[0].notes["method"]) not in METHODS:
        raise InputError(f"{options.record} was measured by the method '{method}', which is newer; upgrade heatpulse")
    table: Table = method_module(method, "export").table_of(runs[0])
    for check in table.checks:
        if check.level != "ok":
            warn(check.message)
    files.write_columns(options.out, table.columns)
    print(f"Wrote {len(next(iter(table.columns.values())))} samples to {options.out}. To fit them, give {table.flags}")
    return 0
