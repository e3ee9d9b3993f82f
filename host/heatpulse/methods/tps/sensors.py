"""The catalogue of sensors, and the user's own."""

import tomllib
from pathlib import Path
from typing import Any

from heatpulse import files
from heatpulse.errors import InputError
from heatpulse.methods.declaration import CONDUCTIVITY, LENGTH
from heatpulse.methods.tps.parameters import MOST_RINGS
from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import Quantity, Switch, Whole

DEFAULT_SENSOR = "5501"
# The keys that say what the board should find. A fit takes what it did find.
_NOMINAL = ("resistance", "tcr")
_CATALOGUE = Path(__file__).with_name("sensors.toml")


class SensorFile(Parameters):
    """The keys of a sensor's TOML."""

    radius = parameter(LENGTH, "of its outermost ring", required=True)
    rings = parameter(Whole(1, MOST_RINGS), "their number", required=True)
    rings_assumed = parameter(Switch(), "whether that number is only a guess")
    film = parameter(LENGTH, "the insulation on each side")
    film_conductivity = parameter(CONDUCTIVITY, "the insulation's")
    film_heat_capacity = parameter(Quantity("heat capacity"), "the insulation's, per volume")
    metal = parameter(LENGTH, "the strips' thickness")
    metal_heat_capacity = parameter(Quantity("heat capacity"), "the strips', per volume")
    metal_conductivity = parameter(CONDUCTIVITY, "the strips' and the leads'", needs=("lead_width",))
    lead_width = parameter(LENGTH, "of all the leads together")
    resistance = parameter(Quantity("resistance"), "nominal, at 20 °C")
    tcr = parameter(Quantity("temperature coefficient"), "nominal, at 20 °C; the board's must be near it")

    def spell(self, name: str) -> str:
        return f"its {name}"


def catalogue() -> dict[str, dict[str, Any]]:
    """The fields of a `Setup` for Hot Disk's sensors, by type number."""
    return {name: find_sensor(name) for name in _read(_CATALOGUE) if name.isdigit()}


def find_sensor(name: str) -> dict[str, Any]:
    """The fields of a `Setup` for a name in the catalogue, FILE.toml, or FILE.toml:NAME."""
    return {key: value for key, value in _entry(name).items() if key not in _NOMINAL}


def nominal_values(name: str | None) -> dict[str, float]:
    """Its `resistance` and `tcr`, where a sensor is named and states them."""
    return {key: value for key, value in _entry(name).items() if key in _NOMINAL} if name else {}


def _entry(name: str) -> dict[str, Any]:
    path, suffix, entry = name.partition(".toml")
    if not suffix:
        if name.strip() not in (known := _read(_CATALOGUE)):
            raise InputError(f"there is no sensor '{name}'; use one of {', '.join(known)}, or your own FILE.toml")
        return _checked(known[name.strip()], f"sensor {name}")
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
    if unknown := table.keys() - SensorFile.declared.keys():
        raise InputError(f"{name}: a sensor has no '{min(unknown)}'; it has {', '.join(SensorFile.declared)}")
    try:
        return {"rings_assumed": False} | SensorFile(table).stated
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
