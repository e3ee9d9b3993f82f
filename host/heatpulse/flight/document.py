"""A mission's TOML, read so that each error points at its line."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatpulse import files
from heatpulse.errors import InputError
from heatpulse.parameters import Parameters, as_keywords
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
    def blame(self) -> Iterator[None]:
        """Places any error within. One that names a flag is put on the key of that name."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            named = [as_keywords(flag) for flag in re.findall(r"--[a-z][\w-]*", str(error))]
            blamed = next((name for name in named if name in self.values), None)
            raise self.error(blamed, as_keywords(str(error)).removeprefix(f"{blamed}: ")) from None

    def read(self, *classes: type[Parameters], besides: Collection[str] = ()) -> list[Any]:
        """An instance of each class, from the keys that it declares. Any key that none does is refused."""
        keys = [[name.rstrip("_") for name in kind.declared] for kind in classes]
        known = [*besides, *(key for own in keys for key in own)]
        for key in self.values:
            if key not in known:
                near = difflib.get_close_matches(key, known, 1)
                hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(known)}"
                raise self.error(key, f"there is no such key here; {hint}")
        with self.blame():
            return [kind({key: self.values.get(key) for key in own}) for kind, own in zip(classes, keys, strict=True)]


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
