"""A column's unit: from a flag, its cells or its heading; or else SI, unless its values suggest otherwise."""

import re
from dataclasses import dataclass

import numpy as np

from heatpulse import units
from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers.table import Table

# As a spreadsheet counts the days from 1982 to 2091.
_SERIAL_DATES = (30_000, 70_000)
_FACTOR = re.compile(
    r"(?<![a-z])[x×*]\s*\d|10\s*(\^|\*\*|[-−⁻²³⁶])|\b1e[-+]?\d|[(\[]\s*[\d.,]+\s*[^\W\d]{1,3}[)\]]", re.I
)
# No thermocouple or thermoelement gives this many volts.
_MOST_VOLTS = 0.1


@dataclass(frozen=True)
class Scaled:
    values: Array
    words: str
    may_be_celsius: bool = False


def to_si(table: Table, index: int, kind: str, given: str, decimal: str | None) -> Scaled:
    """The column in SI units. `given` is the user's unit, or "". Raises `InputError` if the unit is in doubt."""
    numbers, heading = table.column(index, decimal), table.headings[index]
    try:
        if numbers.is_clock:
            if kind != "time":
                raise InputError(f"it holds clock times, not a {kind}")
            return Scaled(numbers.values, "as a clock")
        if not given and _FACTOR.search(str(heading)):
            raise InputError(f"'{heading}' seems to carry a factor")
        unit = given or numbers.unit or heading.unit or _unit_within(heading.name, kind)
        if not unit and (doubt := _doubt(numbers.values, kind)):
            raise InputError(f"it has no unit, and {doubt}")
        zero, scale = units.zero_and_scale(unit, kind)
    except InputError as error:
        raise InputError(f"{table.source}, column {index + 1}: {error}; --units or --columns can settle it") from None
    words = f"in {unit}" if unit else f"in {next(iter(units.UNITS[kind]))} (assumed)"
    return Scaled(numbers.values * scale + zero, words, kind == "temperature" and not unit)


def _unit_within(name: str, kind: str) -> str:
    """The unit in a name such as "tempC", or "". A last word that is like a unit counts, so that it is not ignored."""
    parts = re.findall(r"[^\W\d_]+", name.replace("℃", " C").replace("℉", " F"))
    words = [word for part in parts for word in re.split(r"(?<=[a-z]{3})(?=[A-Z])", part)]
    # A first letter alone is the quantity's symbol.
    found = [w for n, w in enumerate(words) if kind in units.kinds_of(w) and w != "in" and (n or len(w) > 1)]
    if len({units.zero_and_scale(word, kind) for word in found}) > 1:
        raise InputError(f"'{name}' has more than one unit")
    tail = re.split(r"[_ ]", name)[-1]
    return found[0] if found else tail if tail != name and units.resembles_unit(tail) else ""


def _doubt(values: Array, kind: str) -> str | None:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return None
    if kind == "time" and _SERIAL_DATES[0] < values.min() < _SERIAL_DATES[1] and np.ptp(values) < 1:
        return "its times may be a spreadsheet's dates"
    if kind == "time" and abs(np.median(np.diff(values))) >= 10:
        return "its steps are long enough to be milliseconds"
    if kind == "voltage" and np.abs(values).max() > _MOST_VOLTS:
        return "its values are too large for volts"
    return None
