"""Turning the text of arguments into values."""

import argparse
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NoReturn, TypeVar

from heatpulse import units
from heatpulse.errors import InputError

Value = TypeVar("Value")
MOST_RINGS = 100


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: object) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)  # pyright: ignore[reportArgumentType]

    def flags(self) -> dict[str, bool]:
        """Each long flag, and whether it takes a value."""
        return {flag: action.nargs != 0 for action in self._actions for flag in action.option_strings if flag[1] == "-"}

    def all_actions(self) -> Iterator[argparse.Action]:
        """Those of its subcommands too."""
        for action in self._actions:
            yield action
            for parser in action.choices.values() if isinstance(action.choices, dict) else ():
                yield from parser.all_actions()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _argument(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    def checked(text: str) -> Value:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


def as_word(flag: str, value: object) -> str:
    """A value from a mission or from Python, as it would be typed."""
    if isinstance(value, Mapping):
        value = [f"{name}={share}" for name, share in value.items()]
    if hasattr(value, "__len__") and not isinstance(value, str):
        value = (":" if flag == "--window" else ",").join("" if part is None else _text(part) for part in value)  # pyright: ignore[reportGeneralTypeIssues]
    return f"{flag}={_text(value)}"


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def quantity(kind: str) -> Callable[[str], float]:
    return _argument(lambda text: units.parse_positive(text, kind))


def signed_quantity(kind: str) -> Callable[[str], float]:
    return _argument(lambda text: units.parse(text, kind))


def quantities(kind: str) -> Callable[[str], list[float]]:
    """A list with commas between its values, which may be zero or negative."""
    return _argument(lambda text: [units.parse(part, kind) for part in text.split(",")])


def whole_number(low: int, high: int) -> Callable[[str], int]:
    @_argument
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise InputError(f"'{text}' is not a whole number from {low} to {high}")
        return int(text)

    return parse


@_argument
def rings(text: str) -> int | str:
    if text != "disk" and not (text.isdecimal() and 1 <= int(text) <= MOST_RINGS):
        raise InputError(f"'{text}' is neither a number of rings from 1 to {MOST_RINGS} nor 'disk'")
    return text if text == "disk" else int(text)


def window(kind: str) -> Callable[[str], tuple[float, float]]:
    """Of times, which start at zero, or of positions."""
    lowest, examples = (0.0, "10:120, 10: or :2min") if kind == "time" else (-math.inf, "30mm:50mm or :50mm")

    @_argument
    def parse(text: str) -> tuple[float, float]:
        start, colon, end = text.partition(":")
        if not colon:
            raise InputError(f"'{text}' is not a window; write it as {examples}")
        bounds = units.parse(start, kind) if start else lowest, units.parse(end, kind) if end else math.inf
        if not lowest <= bounds[0] < bounds[1]:
            raise InputError(f"the window '{text}' must start {'at zero or later, and ' * (not lowest)}before it ends")
        return bounds

    return parse


def choices_list(choices: Collection[str]) -> Callable[[str], list[str]]:
    @_argument
    def parse(text: str) -> list[str]:
        if not set(text.split(",")) <= set(choices):
            raise InputError(f"'{text}' is not {' or '.join(choices)}, nor a list of them")
        return text.split(",")

    return parse


@_argument
def material(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise InputError(f"'{text}' is not a conductivity and a heat capacity per volume, such as 0.033,40000")
    conductivity, heat_capacity = text.split(",")
    return units.parse_positive(conductivity, "conductivity"), units.parse_positive(heat_capacity, "heat capacity")


def shares(names: Collection[str]) -> Callable[[str], dict[str, float]]:
    @_argument
    def parse(text: str) -> dict[str, float]:
        found = {}
        for name, _, value in (part.strip().partition("=") for part in text.split(",")):
            if (name := name.replace("-", "_")) not in names:
                raise InputError(f"there is no input '{name}'; there are {', '.join(names)}")
            found[name] = units.parse(value, "fraction")
            if not 0 <= found[name] < 1:
                raise InputError(f"{name}'s relative uncertainty is {value}; write a percentage as 1%")
        return found

    return parse
