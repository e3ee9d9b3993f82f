"""SPECIMEN: a material's name, values, or a name and the values that differ from it."""

from collections.abc import Collection, Mapping

from heatpulse import units
from heatpulse.errors import InputError


def parse_specimen(
    text: str,
    materials: Collection[str],
    fields: Mapping[str, tuple[str, float, float]],
    required: Collection[str] = ("conductivity", "diffusivity"),
) -> tuple[str | None, dict[str, float]]:
    """`fields` gives each value's kind of quantity, and the range that the emulator is good for."""
    parts = [part.strip() for part in text.split(",")]
    name = None if "=" in parts[0] else parts.pop(0).lower()
    if name is not None and name not in materials:
        raise InputError(f"there is no material '{name}'; use conductivity=…,diffusivity=… or {', '.join(materials)}")
    values = {}
    for part in parts:
        key, _, value = (word.strip() for word in part.partition("="))
        if key not in fields:
            raise InputError(f"a specimen has no '{key}'; it has {', '.join(fields)}")
        kind, low, high = fields[key]
        values[key] = units.parse(value, kind)
        if not low <= values[key] <= high:
            raise InputError(
                f"the specimen's {key} is {values[key]:g}; it must be from {low:g} to {high:g} in SI units"
            )
    if name is None and (missing := [key for key in required if key not in values]):
        raise InputError(f"the specimen needs a {' and a '.join(missing)}, as in conductivity=0.3,diffusivity=1.5e-7")
    return name, values
