"""The catalogue of sensors, and the user's own."""

import tomllib
from pathlib import Path
from typing import Any

from heatpulse import files, units
from heatpulse.errors import InputError

DEFAULT_SENSOR = "5501"
_CATALOGUE = Path(__file__).with_name("sensors.toml")
_QUANTITIES = {
    "radius": "length",
    "film": "length",
    "film_conductivity": "conductivity",
    "film_heat_capacity": "heat capacity",
    "metal": "length",
    "metal_heat_capacity": "heat capacity",
}


def catalogue() -> dict[str, dict[str, Any]]:
    return {name: _checked(table, f"sensor {name}") for name, table in _read(_CATALOGUE).items()}


def find_sensor(name: str) -> dict[str, Any]:
    """The fields of a `Setup` for a type number, FILE.toml, or FILE.toml:NAME."""
    path, suffix, entry = name.partition(".toml")
    if not suffix:
        if name.strip() not in (known := catalogue()):
            raise InputError(f"there is no sensor '{name}'; use one of {', '.join(known)}, or your own FILE.toml")
        return known[name.strip()]
    table = _read(Path(path + suffix))
    entries = {key: value for key, value in table.items() if isinstance(value, dict)}
    if entry := entry.removeprefix(":") or (next(iter(entries)) if len(entries) == 1 else ""):
        if entry not in entries:
            raise InputError(f"{path}.toml has no sensor '{entry}'")
        return _checked(entries[entry], name)
    if entries:
        raise InputError(f"{name} holds {', '.join(entries)}; choose one, as in {name}:{next(iter(entries))}")
    return _checked(table, name)


def _read(path: Path) -> dict[str, Any]:
    try:
        with files.open_to_read(path) as file:
            return tomllib.loads(file.read().decode("utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{path} is not TOML: {error}") from None


def _checked(table: dict[str, Any], name: str) -> dict[str, Any]:
    if unknown := set(table) - {*_QUANTITIES, "rings", "rings_assumed"}:
        raise InputError(f"{name}: a sensor has no '{min(unknown)}'; it has rings, {', '.join(_QUANTITIES)}")
    rings = table.get("rings")
    if "radius" not in table or type(rings) is not int or not 1 <= rings <= 100:
        raise InputError(f"{name}: a sensor needs a radius, and rings from 1 to 100")
    try:
        sizes = {key: units.parse_positive(str(table[key]), kind) for key, kind in _QUANTITIES.items() if key in table}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return sizes | {"rings": rings, "rings_assumed": bool(table.get("rings_assumed"))}
