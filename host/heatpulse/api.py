"""The Python interface. A parameter is a flag of the command of the same name, and goes through the same checks.

Nothing heavy loads until a function is called, because the command line starts through here too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from heatpulse.errors import HeatpulseError
from heatpulse.result import Result

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from heatpulse.arrays import Array

Method: TypeAlias = Literal["tps", "radial", "fibre", "probe", "thermoelement"]
# A number is SI; text may carry a unit, as in "20mW".
Parameter: TypeAlias = float | str | PathLike[str] | Sequence[float | str | None] | Mapping[str, float] | None


@dataclass(frozen=True)
class Data:
    """One run, in SI units. `fit(data.method, data.x, data.y, **data.parameters)` fits it."""

    name: str
    method: Method
    # Times; or for the probe, positions.
    x: "Array"
    # For the radial method, a column for each thermocouple.
    y: "Array"
    # What the file says of how it was measured.
    parameters: dict[str, Any] = field(default_factory=dict)


def read(method: Method, path: str | PathLike[str], **parameters: Parameter) -> list[Data]:
    """The runs in a record, a table or a workbook. `run`, `columns`, `units` and `decimal` are as for `fit`."""
    from heatpulse.cli.library import read_data

    return read_data(method, path, parameters)


def fit(method: Method, x: "ArrayLike", y: "ArrayLike", *, name: str = "data", **parameters: Parameter) -> Result:
    """Fits arrays in SI units. A result that fails a check is returned all the same, so look at its `valid`."""
    from heatpulse.cli.library import fit_arrays

    return fit_arrays(method, name, x, y, parameters)


def fit_file(method: Method, *paths: str | PathLike[str], **parameters: Parameter) -> list[Result | HeatpulseError]:
    """Fits each run in these files, with all that they say of it. A run that cannot be fitted gives its error."""
    from heatpulse.cli.library import fit_paths

    return fit_paths(method, paths, parameters)


def plan(method: Method, **parameters: Parameter) -> dict[str, Any]:
    """The settings for a measurement, in SI units, as `heatpulse plan --json` gives them."""
    from heatpulse.cli.library import make_plan

    return make_plan(method, parameters)


def measure(method: Method, **parameters: Parameter) -> Result:
    """Measures on `port` or on `emulate`, and records in `out` or under a new name. Of repeats, it gives the last."""
    from heatpulse.cli.library import run_measurement

    return run_measurement(method, parameters)
