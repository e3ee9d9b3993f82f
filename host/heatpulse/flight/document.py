"""A mission's TOML, read so that each error points at its line."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatpulse import files, units
from heatpulse.errors import InputError
from heatpulse.readers.text import decode

_LARGEST = 1 << 20
_STEP = re.compile(r"\s*\[\[\s*step\s*\]\]")


class PlacedError(InputError):
    """One that already says where it is."""


@dataclass(frozen=True)
class Section:
    """The top of the file, or one of its steps."""

    values: dict[str, Any]
    file: str
    # Its lines, each with its number.
    lines: list[tuple[int, str]]
    title: str = ""

    def error(self, key: str | None, message: str) -> PlacedError:
        pattern = rf"\s*[\"']?{re.escape(key or '=').replace('_', '[-_]')}[\"']?\s*="
        numbers = [number for number, line in self.lines if re.match(pattern, line)]
        numbers += [number for number, _ in self.lines[: bool(self.title)]]
        place = [self.file, f"line {numbers[0]}" if numbers else "", self.title, key if key in self.values else ""]
        return PlacedError(f"{', '.join(filter(None, place))}: {message}")

    @contextmanager
    def blame(self, key: str | None = None) -> Iterator[None]:
        """Places any error within. One that names a flag is put on the key of that name."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            text = re.sub(r" \(see `.*", "", str(error))
            named = [flag.replace("-", "_") for flag in re.findall(r"--([a-z][\w-]*)", text)]
            text = re.sub(r"--([a-z][\w-]*)", lambda flag: flag[1].replace("-", "_"), text)
            blamed = key or next((name for name in named if name in self.values), None)
            raise self.error(blamed, re.sub(r"^argument \w+: ", "", text)) from None

    def allow(self, keys: Collection[str]) -> None:
        for key in self.values:
            if key not in keys:
                near = difflib.get_close_matches(key, keys, 1)
                hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(keys)}"
                raise self.error(key, f"there is no such key here; {hint}")

    def quantity(self, key: str, kind: str, default: float, low: float, high: float) -> float:
        if key not in self.values:
            return default
        with self.blame(key):
            value = units.parse(str(self.values[key]), kind)
        if not low <= value <= high:
            raise self.error(key, f"it must be from {low:g} to {high:g} {next(iter(units.UNITS[kind]))}")
        return value

    def whole(self, key: str, default: int, low: int, high: int) -> int:
        value = self.values.get(key, default)
        if type(value) is not int or not low <= value <= high:
            raise self.error(key, f"it must be a whole number from {low} to {high}")
        return value

    def choice(self, key: str, choices: Collection[Any], default: Any = None) -> Any:  # noqa: ANN401
        value = self.values.get(key, default)
        if not any(value == choice and type(value) is type(choice) for choice in choices):
            words = ", ".join(str(choice).lower() if type(choice) is bool else str(choice) for choice in choices)
            raise self.error(key, f"it must be one of {words}")
        return value

    def text(self, key: str, default: str) -> str:
        value = self.values.get(key, default)
        if not isinstance(value, str) or not 1 <= len(value) <= 60 or not value.isprintable():
            raise self.error(key, "it must be a line of 1 to 60 characters, in quotes")
        return value


def read_sections(path: Path) -> tuple[Section, list[Section]]:
    with files.open_to_read(path) as file:
        data = file.read(_LARGEST + 1)
    if len(data) > _LARGEST:
        raise InputError(f"{path} is over 1 MB, which no mission is")
    return parse_sections(decode(data, str(path)), str(path))


def parse_sections(text: str, file: str) -> tuple[Section, list[Section]]:
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = '; a quantity goes in quotes, as in "20mW"' if "Expected newline" in str(error) else ""
        raise InputError(f"{file} is not TOML: {error}{hint}") from None
    groups: list[list[tuple[int, str]]] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        if _STEP.match(line):
            groups.append([])
        groups[-1].append((number, line))
    top, steps = Section(_keyed(values), file, groups[0]), values.get("step")
    if not isinstance(steps, list) or not steps or not all(isinstance(step, dict) for step in steps):
        raise top.error("step", "a mission needs steps, each under a line that reads [[step]]")
    lines = groups[1:] if len(groups) == len(steps) + 1 else [[]] * len(steps)
    return top, [Section(_keyed(step), file, lines[n], f"step {n + 1}") for n, step in enumerate(steps)]


def _keyed(values: dict[str, Any]) -> dict[str, Any]:
    """A key may be written as its flag is."""
    return {key.replace("-", "_"): value for key, value in values.items()}
