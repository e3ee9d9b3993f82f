from dataclasses import replace
from typing import Any

from heatpulse.errors import InputError
from heatpulse.methods.declaration import Specimen, truth
from heatpulse.methods.interface import Apparatus
from heatpulse.methods.radial.model import special_positions
from heatpulse.methods.radial.parameters import HEATING, Assembly
from heatpulse.parameters import parameter
from heatpulse_hil.plants.radial import DISKS, Disk, HeatedDisk


class TrueDisk(Specimen):
    conductivity = truth("conductivity", 0.05, 5e3)
    diffusivity = truth("diffusivity", 1e-7, 1e-3)
    thickness = truth("length", 1e-4, 1)
    power = truth("power", 0, 1e3)
    heated = truth("fraction", 0.02, 1)
    loss = truth("heat transfer coefficient", 0, 1e4)
    face_loss = truth("heat transfer coefficient", 0, 1e3)
    emissivity = truth("fraction", 0, 1)
    drift = truth("drift", -1, 1)
    junction_drift = truth("drift", -1, 1)
    lag = truth("time", 0, 100)
    resolution = truth("temperature difference", 0, 10)
    hum = truth("temperature difference", 0, 10)
    wall_thickness = truth("length", 0, 0.1)
    wall_conductivity = truth("conductivity", 0.05, 5e3)
    wall_heat_capacity = truth("heat capacity", 1e4, 1e7)
    heater_capacity = truth("fraction", 0, 1)
    heater_lag = truth("time", 0, 100)
    temperature = truth("temperature", 80, 1900)
    radius = truth("length", 1e-3, 1)
    position1 = truth("length", 0, 1)
    position2 = truth("length", 0, 1)
    position3 = truth("length", 0, 1)
    heating = parameter(HEATING, "")


def apparatus(specimen: str, given: Assembly) -> Apparatus:
    name, disk = TrueDisk.read(specimen, DISKS, ("conductivity", "diffusivity"))
    values: dict[str, Any] = {"radius": given.radius or (DISKS[name] if name else Disk).radius}
    values |= given.pick("wall_thickness", "heater_capacity", "heater_lag", "heated")
    if given.wall:
        values["wall_conductivity"], values["wall_heat_capacity"] = given.wall
    values |= disk.stated
    if "lag" in values:
        values["lags"] = (values.pop("lag"),) * 3
    described = given.positions or special_positions(given.radius or values["radius"], given.heating or "centre")
    values["positions"] = tuple(values.pop(f"position{n}", place) for n, place in enumerate(described, 1))
    if "position3" in values or max(values["positions"]) > values["radius"]:
        raise InputError("the specimen's positions must be those of its thermocouples, and lie within its radius")
    if values.pop("heating", given.heating) == "edge":
        values["heated"] = None
    plant = HeatedDisk(replace(DISKS[name], **values) if name else Disk(**values))
    return Apparatus(plant, {} if given.radius else {"radius": values["radius"]})
