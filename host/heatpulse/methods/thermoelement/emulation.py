from dataclasses import replace
from typing import Any

from heatpulse.errors import InputError
from heatpulse.methods.declaration import Specimen, truth
from heatpulse.methods.interface import Apparatus
from heatpulse.methods.thermoelement.parameters import DATA_SHEET
from heatpulse_hil.plants.thermoelement import ELEMENTS, LitPlate


class Plate(Specimen):
    conductivity = truth("conductivity", 0.1, 5e3)
    diffusivity = truth("diffusivity", 1e-8, 3e-3)
    absorption = truth("absorption coefficient", 0.01, 1e6)
    flux = truth("flux", 0, 1e8)
    length = truth("length", 1e-4, 1)
    height = truth("length", 1e-5, 0.1)
    seebeck = truth("thermopower", -0.01, 0.01)
    transmission = truth("fraction", 0, 1)
    bond = truth("contact resistance", 0, 0.01)
    thermostat_conductivity = truth("conductivity", 0.1, 5e3)
    thermostat_heat_capacity = truth("heat capacity", 1e5, 6e6)
    thermostat_thickness = truth("length", 1e-4, 1)
    loss = truth("heat transfer coefficient", 0, 1e4)
    width = truth("length", 1e-4, 1)
    delay = truth("time", 0, 10)
    shutter = truth("time", 0, 10)
    lag = truth("time", 0, 100)


def apparatus(specimen: str, described: dict[str, Any]) -> Apparatus:
    name, plate = Plate.read(specimen, ELEMENTS)
    described = dict(described)
    if thermostat := described.pop("thermostat", None):
        described["thermostat_conductivity"], described["thermostat_heat_capacity"] = thermostat
    element = replace(ELEMENTS[name or "clear"], **described | plate.stated)
    if not element.thermostat_conductivity and plate.pick("thermostat_heat_capacity", "thermostat_thickness"):
        raise InputError("the specimen's thermostat is perfect unless it has a thermostat_conductivity; give one")
    return Apparatus(LitPlate(element), {key: getattr(element, key) for key in DATA_SHEET if key not in described})
