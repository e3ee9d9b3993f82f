"""What `plan` does for every method."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from heatpulse.cli import method_module
from heatpulse.cli.output import print_json
from heatpulse.views.numbers import shown_unit
from heatpulse.views.terminal import open_console


@dataclass(frozen=True)
class Plan:
    method: str
    # Each setting in SI, with its unit.
    values: Mapping[str, tuple[Any, str]]
    # Why the measurement would fall short, if it would.
    problem: str | None = None
    # For people, in place of the list of values.
    lines: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        values = {name: value for name, (value, _) in self.values.items()}
        return {"method": self.method} | values | {"valid": self.problem is None}


def plan(options: Namespace) -> int:
    found: Plan = method_module(options.method, "plan").plan(options)
    if options.json:
        print_json(found.to_json())
    else:
        lines = found.lines or [f"{name.replace('_', ' '):24}{_words(*value)}" for name, value in found.values.items()]
        open_console().print("\n".join([*lines, found.problem] if found.problem else lines), soft_wrap=True)
    return 1 if found.problem else 0


def _words(value: float | list[float], unit: str) -> str:
    unit, scale = shown_unit(unit)
    return (
        f"{', '.join(f'{item * scale:.4g}' for item in (value if isinstance(value, list) else [value]))} {unit}".strip()
    )
