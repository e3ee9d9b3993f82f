"""The commands as functions, for the Python interface."""

import os
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from heatpulse.api import Data, Method
from heatpulse.cli import METHODS, method_module
from heatpulse.cli.arguments import as_word
from heatpulse.cli.fit import expanded, outcomes
from heatpulse.cli.parser import method_parser
from heatpulse.cli.sources import read_curve, runs_of, tables_of
from heatpulse.cli.tps.fit import chosen_runs, exported_setup
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.fitting.step_response import Curve
from heatpulse.readers.document import read_document
from heatpulse.readers.hotdisk import find_runs
from heatpulse.records.run import Run, reading
from heatpulse.reports.fitted import Fitted
from heatpulse.result import Result

_FOR_THE_TERMINAL = ("--help", "--json", "--plot", "--table")
_FOR_FILES = ("run", "columns", "units", "decimal", "type", "cold_junction")


def read_data(method: Method, path: str | os.PathLike[str], parameters: Mapping[str, Any]) -> list[Data]:
    if unknown := set(parameters) - set(_FOR_FILES):
        raise InputError(f"read has no parameter '{min(unknown)}'; it has {', '.join(_FOR_FILES)}")
    options, source = _options("fit", method, parameters, [path]), Path(path)
    if (runs := runs_of(source, options)) is not None:
        return [_recorded_data(method, run) for run in runs]
    sheets, wanted = read_document(source), method_module(method, "fit").COLUMNS
    exported = chosen_runs(source, find_runs(sheets), options) if method == "tps" and not options.columns else []
    tables = {run.name: run.table(str(source)) for run in exported} or tables_of(source, options, sheets)
    known = {
        run.name: {k: v for k, v in exported_setup(run).items() if k in ("power", "radius", "rings")}
        for run in exported
    }
    curves = [read_curve(name, table, wanted, options, increasing=method != "probe") for name, table in tables.items()]
    # Clock times count from the first row. From a day later, the fit still knows them for a clock's.
    return [
        Data(c.name, method, c.times + 86_400 * is_clock, c.values, known.get(c.name, {})) for c, is_clock in curves
    ]


def fit_arrays(method: Method, name: str, x: ArrayLike, y: ArrayLike, parameters: Mapping[str, Any]) -> Result:
    if misplaced := set(parameters) & set(_FOR_FILES):
        raise InputError(f"'{min(misplaced)}' goes with read or fit_file; arrays are in SI units already")
    options = _options("fit", method, parameters, [name])
    try:
        first, values = np.array(x, float), np.array(y, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"x and y must be arrays of numbers: {error}") from None
    if first.ndim != 1 or values.ndim != 1 + (method == "radial") or len(first) != len(values) or not len(first):
        shape = "(n,) and (n, 2) or (n, 3)" if method == "radial" else "(n,) and (n,)"
        raise InputError(f"x and y have the shapes {first.shape} and {values.shape}; they must be {shape}")
    if not (np.isfinite(first).all() and np.isfinite(values).all()):
        raise InputError("x or y holds a value that is not finite; leave those rows out")
    if method != "probe" and np.any(np.diff(first) <= 0):
        raise InputError(f"the time does not increase at index {np.argmax(np.diff(first) <= 0) + 1}")
    options.files = [Curve(name, first, values)]
    (outcome,) = outcomes(options)
    if isinstance(outcome, HeatpulseError):
        raise outcome
    return outcome.result


def fit_paths(
    method: Method, paths: Sequence[str | os.PathLike[str]], parameters: Mapping[str, Any]
) -> list[Result | HeatpulseError]:
    options = _options("fit", method, parameters, paths)
    options.files = expanded(options.files)
    return [one.result if isinstance(one, Fitted) else one for one in outcomes(options, parallel=False)]


def make_plan(method: Method, parameters: Mapping[str, Any]) -> dict[str, Any]:
    options = _options("plan", method, parameters)
    return method_module(method, "plan").plan(options).to_json()


def run_measurement(method: Method, parameters: Mapping[str, Any]) -> Result:
    options = _options("measure", method, parameters)
    options.quiet = True
    return list(method_module(method, "measure").results(options))[-1]


def _options(command: str, method: str, parameters: Mapping[str, Any], paths: Iterable[Any] = ()) -> Namespace:
    if method not in METHODS:
        raise InputError(f"there is no method '{method}'; there are {', '.join(METHODS)}")
    parser, words = method_parser(command, method), []
    hidden = _FOR_THE_TERMINAL if command == "fit" else _FOR_THE_TERMINAL[:2]
    flags = {flag: takes_value for flag, takes_value in parser.flags().items() if flag not in hidden}
    for name, value in parameters.items():
        # `from` is a word of Python's, so it is written `from_`.
        flag = "--" + name.rstrip("_").replace("_", "-")
        if flag not in flags:
            known = ", ".join(flag[2:].replace("-", "_") for flag in flags)
            raise InputError(f"{command} {method} has no parameter '{name}'; it has {known}")
        if value is not None and value is not False:
            words.append(as_word(flag, value) if flags[flag] else flag)
    paths = [os.fspath(path) for path in paths]
    return parser.parse_args(words + ["--", *paths] * bool(paths), Namespace(method=method))


def _recorded_data(method: Method, run: Run) -> Data:
    with reading(run):
        table = method_module(method, "export").table_of(run)
        x, *rest = (np.concatenate(parts) for parts in zip(*table.pieces(), strict=True))
    parameters = {"from_" if name == "from" else name: value for name, value in table.parameters.items()}
    return Data(run.name, cast(Method, method), x, np.column_stack(rest) if method == "radial" else rest[0], parameters)
