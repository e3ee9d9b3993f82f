"""The page's forms, made from the parameters; and what is typed into them, as parameters and as a command."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from heatpulse.errors import InputError
from heatpulse.methods.registry import METHODS
from heatpulse.parameters import Parameter, Parameters, flag
from heatpulse.parameters.kinds import Choice, File, NameOrFile, Switch

# What a form holds: text, or True for a switch that is on.
Typed = Mapping[str, str | bool]
Given = TypeVar("Given", bound=Parameters)
# The list of runs chooses these, and the page has controls of its own for them.
_NOT_FIELDS = ("run", "together", "port", "emulate")


def describe_methods() -> dict[str, Any]:
    return {
        name: {"title": one.title, "specimen": one.specimen, "fit": _fields(one.fit), "measure": _fields(one.measure)}
        for name, one in METHODS.items()
    }


def checked(kind: type[Given], typed: Typed, files: Mapping[str, Path]) -> Given:
    """The page may name no file but those in `files`, so it can neither read nor write any other."""
    values: dict[str, object] = dict(typed)
    for name, value in typed.items():
        if name not in kind.declared or isinstance(kind.declared[name].kind, File):
            raise InputError(f"the workbench does not take {flag(name)}")
        if isinstance(of := kind.declared[name].kind, NameOrFile) and of.suffix in str(value):
            stem, suffix, entry = str(value).partition(of.suffix)
            if stem + suffix not in files:
                raise InputError(f"{flag(name)}: open {stem + suffix} first, by dropping it on the page")
            values[name] = f"{files[stem + suffix]}{entry}"
    return kind(values)


def command(words: Sequence[str], typed: Typed) -> str:
    """The one that takes these words, and the form's values as its flags."""
    flags = [flag(name) if value is True else f"{flag(name)}={value}" for name, value in typed.items()]
    return shlex.join(["heatpulse", *words, *flags])


def _fields(kind: type[Parameters]) -> list[dict[str, Any]]:
    offered = {name: item for name, item in kind.declared.items() if not isinstance(item.kind, File)}
    return [_field(name, item) for name, item in offered.items() if name not in _NOT_FIELDS]


def _field(name: str, item: Parameter) -> dict[str, Any]:
    return {
        "name": name,
        "flag": flag(name),
        "group": item.group,
        "help": item.help,
        "hint": f"{item.default} {item.kind.unit}".strip() if item.default else item.kind.unit,
        "choices": list(item.kind.choices) if isinstance(item.kind, Choice) else None,
        "switch": isinstance(item.kind, Switch),
        "for_records": "record" in item.applies_to,
    }
