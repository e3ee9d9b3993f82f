"""A column's unit: from a flag, its cells or its heading; or else SI, unless the file suggests otherwise."""

import re
from dataclasses import dataclass

import numpy as np

from heatpulse import units
from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers import notes
from heatpulse.readers.cells import text_of
from heatpulse.readers.table import Heading, Numbers, Table

# The heading of a column that only counts the rows.
INDEX = re.compile(
    r"|#|n|i|no\.?|nr\.?|id|idx|index|row|count(er)?|seq(uence)?|iteration|unnamed.*"
    r"|(point|sample|scan|record|reading|sweep|frame)s?([ _]?(n[or]\.?|#|number|index))?",
    re.IGNORECASE,
)
# As a spreadsheet counts the days from 1982 to 2091.
_SERIAL_DATES = (30_000, 70_000)
_FACTOR = re.compile(
    r"(?<![a-z])[x×*]\s*\d|10\s*(\^|\*\*|[-−⁻²³⁶])|\b1e[-+]?\d|[(\[]\s*[\d.,/]+\s*[^\W\d]{1,3}[)\]]|/\s*10+\b", re.I
)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# What brackets in a heading may hold that is surely no unit.
_REMARK = re.compile(
    r"[\d ,-]*|raw|avg|abs|mean|average|absolute|relative|elapsed|measured|corrected|sensor|sample|specimen"
    r"|cent(re|er)|middle|edge|inner|outer|(ch|channel|tc|t)\s*\d+",
    re.IGNORECASE,
)
_TIME_WORD = re.compile(r"^t$|time|elapsed|clock|sec|zeit|temps|tiempo|tempo|tijd|^tid", re.IGNORECASE)
_COUNTED, _FEWEST_COUNTED = "(for rows 16 ms apart, its unit is 16ms)", 5
# No thermocouple or thermoelement gives this many volts.
_MOST_VOLTS = 0.1


@dataclass(frozen=True)
class Scaled:
    values: Array
    words: str
    is_assumed: bool = False
    # What to warn of.
    doubt: str = ""


def to_si(table: Table, index: int, kind: str, given: str, decimal: str | None) -> Scaled:
    """The column in SI units. `given` is the user's unit, or "". Raises `InputError` if the unit is in doubt."""
    numbers, heading = table.column(index, decimal), table.headings[index]
    try:
        if numbers.is_clock:
            return _clock(numbers, heading, kind, given)
        unit = given or stated_unit(table, index, kind, decimal)
        if not unit and (doubt := _doubt(table, heading, numbers.values, kind)):
            raise InputError(f"it has no unit, and {doubt}")
        if not given and kind != "time" and (line := notes.on_multiplier(table.notes)):
            raise InputError(f"the file says '{line}', which may be still to apply (as in 0.01{unit})")
        zero, scale = (units.zero_and_size if given else units.zero_and_scale)(unit, kind)
        is_worked_out = table.recording and index == table.recording.time and index in table.recording.worked_out
        if is_worked_out and heading.unit and scale != units.zero_and_scale(heading.unit, kind)[1]:
            raise InputError(f"the file's own time base gives it in {heading.unit}, not in {unit}")
    except InputError as error:
        raise InputError(f"{table.source}, column {index + 1}: {error}; --units or --columns can settle it") from None
    if unit:
        return Scaled(numbers.values * scale + zero, f"in {unit}")
    doubt = "if that is °C, say so with --units" * (kind == "temperature")
    if kind == "time" and not table.recording and not _TIME_WORD.search(heading.name) and _counts(numbers.values):
        doubt = f"if the first only counts the rows, say so with --units {_COUNTED}"
    return Scaled(numbers.values, f"in {next(iter(units.UNITS[kind]))} (assumed)", True, doubt)


def stated_unit(table: Table, index: int, kind: str, decimal: str | None) -> str:
    """The unit that the file gives the column, or "". Raises `InputError` if it gives a factor, or several units."""
    heading = table.headings[index]
    if _FACTOR.search(str(heading)):
        raise InputError(f"'{heading}' seems to carry a factor")
    written = table.column(index, decimal).unit
    return written or heading.unit or _unit_beside(table, index) or _unit_within(heading.name, kind)


def _clock(numbers: Numbers, heading: Heading, kind: str, given: str) -> Scaled:
    if kind != "time":
        raise InputError(f"it holds clock times, not a {kind}")
    if not numbers.is_two_way:
        return Scaled(numbers.values, "as a clock")
    # The unit is that of the last field.
    form = re.search(r"(?P<min>\bh\w*:m\w*\b(?!:))|(?P<s>\bm\w*:s)", str(heading), re.IGNORECASE)
    scale = units.zero_and_scale(given or (form and form.lastgroup) or "h", kind)[1]
    if scale not in (1, 60):
        raise InputError("its clock may show minutes and seconds (its unit is then s), or hours and minutes (min)")
    return Scaled(
        numbers.values * scale, f"as a clock of {'minutes and seconds' if scale == 1 else 'hours and minutes'}"
    )


def _unit_beside(table: Table, index: int) -> str:
    """The unit in the next column, where a meter writes it with each reading, or ""."""
    if table.recording or index + 1 in table.filled or index + 1 >= len(table.headings):
        return ""
    beside = {text_of(cell) for cell in table.cells(index + 1)} - {""}
    is_headed = table.headings[index + 1].name.lower() in ("unit", "units")
    if not (beside and (is_headed or all(map(_is_unit, beside)))):
        return ""
    if len(beside) > 1:
        raise InputError(f"its unit changes from row to row ({', '.join(sorted(beside)[:4])})")
    return beside.pop()


def _is_unit(word: str) -> bool:
    """A single letter may as well be a flag."""
    return len(word) > 1 and bool(units.kinds_of(word) or units.is_unconverted(word))


def _unit_within(name: str, kind: str) -> str:
    """The unit in a name such as "tempC", or "". A last word that is like a unit counts, so that it is not ignored."""
    parts = re.findall(r"[^\W\d_]+", name.replace("℃", " C").replace("℉", " F"))
    words = [word for part in parts for word in re.split(r"(?<=[a-z]{3})(?=[A-Z])", part)]
    # A first letter alone is the quantity's symbol.
    found = [w for n, w in enumerate(words) if kind in units.kinds_of(w) and w != "in" and (n or len(w) > 1)]
    if len({units.zero_and_scale(word, kind) for word in found}) > 1:
        raise InputError(f"'{name}' has more than one unit")
    tail, found = re.split(r"[_ ]", name)[-1], found or list(filter(units.is_unconverted, words))
    return found[0] if found else tail if tail != name and units.resembles_unit(tail) else ""


def _doubt(table: Table, heading: Heading, values: Array, kind: str) -> str | None:
    """Why a column with no unit should not be taken for SI."""
    if odd := [text for text in _BRACKETS.findall(heading.name) if not _REMARK.fullmatch(text.strip())]:
        return f"'{odd[0][:30]}' may be one that is not known"
    if line := notes.on_unit(table.notes, kind):
        return f"the file says '{line}'"
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return None
    if kind == "time":
        return _time_doubt(table, heading, values)
    if kind == "voltage" and np.abs(values).max() > _MOST_VOLTS:
        return "its values are too large for volts, unless they are a heater's"
    if kind == "resistance" and table.recording and not re.search("resist|^R\\d?$", heading.name, re.IGNORECASE):
        return "may be in ohms or in volts"
    return None


def _time_doubt(table: Table, heading: Heading, values: Array) -> str | None:
    steps = np.abs(np.diff(values))
    if _SERIAL_DATES[0] < values.min() < _SERIAL_DATES[1] and np.ptp(values) < 1:
        return "its times may be a spreadsheet's dates"
    # Coarse stamps repeat, so only the steps that move count.
    if steps.any() and np.median(steps[steps > 0]) >= 10:
        return "its steps are long enough to be milliseconds"
    if np.any(values % 1):
        return None
    is_counter = _counts(values) and not (table.recording or _TIME_WORD.search(heading.name))
    if heading.name and (is_counter or INDEX.fullmatch(heading.name)):
        return f"seems only to count the rows {_COUNTED}"
    line = notes.on_time_base(table.notes)
    return line and f"may only count the rows, since the file says '{line}' {_COUNTED}"


def _counts(values: Array) -> bool:
    return len(values) > _FEWEST_COUNTED and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
