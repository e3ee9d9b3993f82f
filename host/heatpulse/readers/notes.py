"""Whether the text around a table says something of its units or its time base, which must then not be ignored."""

import re
from collections.abc import Iterable

from heatpulse import units

_LONGEST, _QUOTED = 500, 60
_UNIT_KEY = re.compile(r"(?<![a-z])[xy]?(units?|einheit(en)?|unités?|unidad(es)?)(?![a-z])[ _]?(label|string)?", re.I)
# A word that is set out as a unit: in brackets, after "in", with a degree sign, or alone in its cell or after a colon.
_SET_OUT = re.compile(
    r"[(\[]\s*([^\W\d]+)\s*[)\]]|\bin ([^\W\d]+)|(?<![\d ])\s*((?:°|\bdeg(?:rees?)?\.? ?)[^\W\d]+|\bfahrenheit)"
    r"|(?:^|(?<!\d)\t|[:=] ?)([^\W\d]+)(?=\t|$)",
    re.IGNORECASE,
)
_NUMBER = r"[^\d\n]{0,20}?([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)\s*([^\W\d]*)"
_SCALE = re.compile(r"(?:scal(?:e|ing)|multipl|ymult|divisor|\blsb\b|conversion)" + _NUMBER, re.IGNORECASE)
# Unlike a scale, which may be only the screen's, these are to be applied even to values that have a unit.
_MULTIPLIER = re.compile(r"(?:multipl(?:ier|y)|scal(?:e|ing)[ _]?factor|ymult|divisor)" + _NUMBER, re.IGNORECASE)
_GAIN = re.compile(r"(?:gain|amplif)" + _NUMBER, re.IGNORECASE)
_TIME_BASE = re.compile(
    r"(?:interval|increment|\b[xt]_?inc|delta[_ ]?[xt]\b|\bd[xt]\b|Δt|period|(?<![a-z])rate|samplerate|sampling"
    r"|frequency|\bfs\b|time ?(?:base|step))" + _NUMBER,
    re.IGNORECASE,
)


def on_unit(notes: Iterable[str], kind: str) -> str | None:
    """The first line that gives a unit of this kind other than SI, a unit that is not known, or a scale."""
    return next((_quoted(line) for line in notes if _gives_unit(line[:_LONGEST], kind)), None)


def on_multiplier(notes: Iterable[str]) -> str | None:
    """The first line that gives a factor for the readings, other than one."""
    found = ((line, _MULTIPLIER.search(line[:_LONGEST])) for line in notes)
    return next((_quoted(line) for line, factor in found if factor and not _is_one(factor[1])), None)


def on_time_base(notes: Iterable[str]) -> str | None:
    """The first line that gives an interval or a rate, other than one a second."""
    for line in notes:
        found = _TIME_BASE.search(line[:_LONGEST])
        is_heading = re.search(r"\bincrement\b", line[:_LONGEST], re.IGNORECASE) and not found
        if is_heading or (found and not (_is_one(found[1]) and found[2].lower() in ("", "s", "sec", "second", "hz"))):
            return _quoted(line)
    return None


def _gives_unit(line: str, kind: str) -> bool:
    words = [next(filter(None, groups)) for groups in _SET_OUT.findall(line)]
    if key := _UNIT_KEY.search(line):
        said = re.findall(r"[^\W\d]+", line[key.end() :])
        is_setting = re.match(r"\s*[:=\t]", line[key.end() :])
        if is_setting and said and not any(map(units.kinds_of, said)):
            return True
        words += said
    if any(kind in units.kinds_of(w) and w != "in" and units.zero_and_scale(w, kind) != (0, 1) for w in words):
        return True
    factor = _SCALE.search(line) or (_GAIN.search(line) if kind == "voltage" else None)
    return bool(factor and kind != "time" and not _is_one(factor[1]))


def _is_one(number: str) -> bool:
    return float(number.replace(",", ".")) == 1


def _quoted(line: str) -> str:
    return " ".join(line.split())[:_QUOTED]
