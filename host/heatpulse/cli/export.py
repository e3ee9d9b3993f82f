from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from heatpulse import files
from heatpulse.arrays import Array
from heatpulse.cli import METHODS, method_module, warn
from heatpulse.cli.arguments import as_word
from heatpulse.cli.records import read_runs
from heatpulse.errors import InputError
from heatpulse.records.run import reading
from heatpulse.result import Check


@dataclass(frozen=True)
class Table:
    """What each method's `export.table_of` makes of a run."""

    headings: list[str]
    # The columns, a stretch of rows at a time, so that a long run needs little memory.
    pieces: Callable[[], Iterable[Sequence[Array]]]
    # What `fit` needs to be told about the table.
    parameters: dict[str, Any]
    checks: list[Check]

    @classmethod
    def whole(cls, columns: dict[str, Array], parameters: dict[str, Any], checks: list[Check]) -> "Table":
        return cls(list(columns), lambda: [list(columns.values())], parameters, checks)


def export(options: Namespace) -> int:
    files.check_new(options.out)
    runs = read_runs(options.record, None, options.run)
    if len(runs) > 1:
        names = ", ".join(run.name for run in runs)
        raise InputError(f"{options.record} holds several runs; choose one of {names} with --run")
    if (method := runs[0].notes["method"]) not in METHODS:
        raise InputError(f"{options.record} was measured by the method '{method}', which is newer; upgrade heatpulse")
    with reading(runs[0]):
        table: Table = method_module(method, "export").table_of(runs[0])
        rows = files.write_pieces(options.out, table.headings, table.pieces())
    for check in table.checks:
        if check.level != "ok" and check.name != "record":
            warn(check.message)
    flags = " ".join(as_word(f"--{name.replace('_', '-')}", value) for name, value in table.parameters.items())
    print(f"Wrote {rows} samples to {options.out}. To fit them, give {flags}")
    return 0
