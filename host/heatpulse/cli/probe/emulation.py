"""The furnace that the options describe."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from heatpulse.cli.probe.options import planned_scan
from heatpulse.cli.specimen import parse_specimen
from heatpulse_hil.plants.probe import FURNACES, ProbedFurnace

_VALUES = {
    "interface": ("length", -1, 1),
    "offset": ("length", 1e-4, 0.05),
    "cold_gradient": ("temperature gradient", 0, 1e5),
    "hot_gradient": ("temperature gradient", 0, 1e5),
    "melting_point": ("temperature", 200, 1900),
    "lag": ("time", 0.01, 100),
}


def make_plant(options: Namespace) -> ProbedFurnace:
    name, found = parse_specimen(options.emulate, FURNACES, _VALUES, ())
    values: dict[str, Any] = dict(found)
    if hasattr(options, "entry"):
        scan, setup = planned_scan(options)
        values |= {"start": scan.start, "from_cold": setup.entry == "cold"}
    return ProbedFurnace(replace(FURNACES[name or "germanium"], **values))
