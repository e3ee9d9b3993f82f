"""The Python interface. Nothing heavy loads until a function is called, because the command starts through here too.

Each function's keywords are those that its method declares. They are added to its docstring here, and to the stub
that editors read when the package is built.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat, TypeAlias, TypeVar

from heatpulse import parameters as declared
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.methods.declaration import Declaration
from heatpulse.methods.registry import METHODS, find_method
from heatpulse.result import Result

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from heatpulse.arrays import Array

    Method: TypeAlias = str
else:
    Method = Literal[tuple(METHODS)]
# A number is SI; text may carry a unit, as in "20mW". None and False are the same as leaving it out.
Parameter: TypeAlias = SupportsFloat | str | PathLike[str] | Sequence[Any] | Mapping[str, Any] | None
_Given = TypeVar("_Given", bound=declared.Parameters)


@dataclass(frozen=True)
class Data:
    """One run, in SI units. `fit(data.method, data.x, data.y, **data.parameters)` fits it."""

    name: str
    method: Method
    # Times; or for the probe, positions. A clock's times count from its first row.
    x: "Array"
    # For the radial method, a column for each thermocouple.
    y: "Array"
    # What the file says of how it was measured.
    parameters: dict[str, Any] = field(default_factory=dict)


def read(method: Method, path: str | PathLike[str], **parameters: Parameter) -> list[Data]:
    """The runs in a record, a table or a workbook."""
    from heatpulse.workflows.export import read_points
    from heatpulse.workflows.sources import File

    declaration = find_method(method)
    if misplaced := parameters.keys() - keywords(read, declaration):
        raise InputError(f"read has no parameter '{min(misplaced)}'; it has {', '.join(keywords(read, declaration))}")
    runs = read_points(declaration, File(Path(path)), _checked(declaration.fit, parameters))
    return [Data(run.name, method, run.x, run.y, run.parameters) for run in runs]


def fit(method: Method, x: "ArrayLike", y: "ArrayLike", *, name: str = "data", **parameters: Parameter) -> Result:
    """Fits arrays in SI units. A result that fails a check is returned all the same, so look at its `valid`."""
    from heatpulse.workflows.fit import fit_arrays

    declaration = find_method(method)
    return fit_arrays(declaration, name, x, y, _checked(declaration.fit, parameters))


def fit_file(method: Method, *paths: str | PathLike[str], **parameters: Parameter) -> list[Result | HeatpulseError]:
    """Fits each run in these files, with all that they say of it. A run that cannot be fitted gives its error.

    With `together`, the joint result comes last; or else one error stands for all the runs.
    """
    from heatpulse.workflows.fit import fit_files
    from heatpulse.workflows.sources import find_files

    declaration = find_method(method)
    if not paths:
        raise InputError("fit_file needs at least one file")
    outcomes = fit_files(declaration, find_files(map(Path, paths)), _checked(declaration.fit, parameters))
    return [outcome if isinstance(outcome, HeatpulseError) else outcome.result for outcome in outcomes]


def plan(method: Method, **parameters: Parameter) -> dict[str, Any]:
    """The settings for a measurement, in SI units, as `heatpulse plan --json` gives them."""
    declaration = find_method(method)
    return declaration.load().plan(_checked(declaration.plan, parameters)).to_json(method)


def measure(method: Method, **parameters: Parameter) -> Result:
    """Measures on `port` or on `emulate`, and records in `out` or under a new name. Of repeats, it gives the last."""
    from heatpulse.workflows import measure as workflow

    declaration = find_method(method)
    *_, last = workflow.measure(declaration, _checked(declaration.measure, parameters), workflow.Audience())
    return last


def keywords(function: Callable[..., object], declaration: Declaration) -> dict[str, declared.Parameter]:
    """Those that one of these functions takes for a method."""
    every = {plan: declaration.plan, measure: declaration.measure}.get(function, declaration.fit).declared
    if function in (read, fit):
        # Together, the two take what `fit_file` does.
        return {name: item for name, item in every.items() if ("arrays" in item.applies_to) == (function is fit)}
    return every


def describe_keywords(function: Callable[..., object], declaration: Declaration) -> str:
    """A line for each, as a docstring lists them."""
    lines = (f"{name} ({item.form}): {item.description}" for name, item in keywords(function, declaration).items())
    return declared.as_keywords("\n".join(lines))


def _checked(kind: type[_Given], parameters: Mapping[str, object]) -> _Given:
    return kind({name: None if value is False else value for name, value in parameters.items()})


FUNCTIONS = (read, fit, fit_file, plan, measure)
for _function in FUNCTIONS:
    _sections = (f'Keywords for "{name}":\n\n{describe_keywords(_function, one)}' for name, one in METHODS.items())
    _function.__doc__ = "\n\n".join([_function.__doc__ or "", *_sections])
