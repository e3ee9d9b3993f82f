from argparse import Namespace
from dataclasses import fields
from typing import Any

from heatpulse.errors import InputError
from heatpulse.methods.fibre.model import Setup


def stated(options: Namespace) -> dict[str, Any]:
    return {field.name: value for field in fields(Setup) if (value := getattr(options, field.name, None)) is not None}


def make_setup(values: dict[str, Any]) -> Setup:
    if missing := [
        f"--{name}" for name in ("length", "diameter", "current", "slope", "emissivity") if name not in values
    ]:
        raise InputError(f"the fibre is not fully described; give {', '.join(missing)}")
    return Setup(**values)
