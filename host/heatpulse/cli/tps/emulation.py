"""The plane-source plant that the options describe."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from heatpulse.cli.specimen import parse_specimen
from heatpulse.cli.tps.options import given_setup
from heatpulse.errors import InputError
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import MATERIALS, Sensor, Specimen

_VALUES = {
    "conductivity": ("conductivity", 1e-3, 5e3),
    "diffusivity": ("diffusivity", 1e-9, 1e-2),
    "thickness": ("length", 1e-6, 10),
    "radius": ("length", 1e-3, 10),
    "contact": ("contact resistance", 0, 0.1),
    "temperature": ("temperature", 200, 400),
    "drift": ("drift", -0.1, 0.1),
    "axial": ("conductivity", 1e-3, 5e3),
    "backing_conductivity": ("conductivity", 1e-3, 5e3),
    "backing_heat_capacity": ("heat capacity", 1e2, 1e7),
    "opposite_conductivity": ("conductivity", 1e-3, 5e3),
    "opposite_heat_capacity": ("heat capacity", 1e2, 1e7),
    "resistance": ("resistance", 0.1, 1e4),
}


# A `Setup`'s names for the sensor's parts, and the emulator's.
_PARTS = {
    "radius": "radius",
    "rings": "rings",
    "film": "film_thickness",
    "film_conductivity": "film_conductivity",
    "film_heat_capacity": "film_heat_capacity",
    "metal": "metal_thickness",
    "metal_heat_capacity": "metal_heat_capacity",
}


def make_plant(options: Namespace) -> PlaneSource:
    name, found = parse_specimen(options.emulate, MATERIALS, _VALUES)
    values: dict[str, Any] = dict(found)
    sensor = {"resistance": values.pop("resistance")} if "resistance" in values else {}
    for side in ("backing", "opposite"):
        pair = tuple(values.pop(f"{side}_{key}", None) for key in ("conductivity", "heat_capacity"))
        if any(pair) and not all(pair):
            raise InputError(f"the specimen needs both {side}_conductivity and {side}_heat_capacity")
        values[side] = pair if all(pair) else None
    specimen = replace(MATERIALS[name], **values) if name else Specimen(**values)
    # The sensor that the user says is fitted is the one on the bench.
    sensor |= {_PARTS[key]: value for key, value in given_setup(options).items() if key in _PARTS}
    if sensor.get("rings", 1) is None:
        raise InputError("the emulated sensor has rings; give their number with --rings")
    try:
        return PlaneSource(specimen, replace(Sensor(), **sensor))
    except ValueError as error:
        raise InputError(str(error)) from None
