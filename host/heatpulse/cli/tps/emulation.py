"""The plane-source plant that the options describe."""

from argparse import Namespace
from dataclasses import replace

from heatpulse.cli.specimen import parse_specimen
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
    "resistance": ("resistance", 0.1, 1e4),
}


def make_plant(options: Namespace) -> PlaneSource:
    name, values = parse_specimen(options.emulate, MATERIALS, _VALUES)
    sensor = {"resistance": values.pop("resistance")} if "resistance" in values else {}
    specimen = replace(MATERIALS[name], **values) if name else Specimen(**values)
    # The sensor that the user says is fitted is the one on the bench.
    if getattr(options, "rings", None) == "disk":
        raise InputError("the emulated sensor has rings; give their number with --rings")
    sensor |= {name: value for name in ("radius", "rings") if (value := getattr(options, name, None))}
    try:
        return PlaneSource(specimen, replace(Sensor(), **sensor))
    except ValueError as error:
        raise InputError(str(error)) from None
