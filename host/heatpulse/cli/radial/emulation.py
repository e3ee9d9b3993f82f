"""The disk that the options describe."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from heatpulse.cli.radial.options import planned_setup
from heatpulse.cli.specimen import parse_specimen
from heatpulse_hil.plants.radial import DISKS, Disk, HeatedDisk

_VALUES = {
    "conductivity": ("conductivity", 0.05, 5e3),
    "diffusivity": ("diffusivity", 1e-7, 1e-3),
    "thickness": ("length", 1e-4, 1),
    "power": ("power", 0, 1e3),
    "heated": ("fraction", 0.02, 1),
    "loss": ("heat transfer coefficient", 0, 1e4),
    "temperature": ("temperature", 80, 1900),
}


def make_plant(options: Namespace) -> HeatedDisk:
    name, found = parse_specimen(options.emulate, DISKS, _VALUES)
    setup = planned_setup(Namespace(**dict.fromkeys(("radius", "positions", "heating")) | vars(options)))
    values: dict[str, Any] = found | {"radius": setup.radius, "positions": setup.positions}
    if setup.heating == "edge":
        values["heated"] = None
    return HeatedDisk(replace(DISKS[name], **values) if name else Disk(**values))
