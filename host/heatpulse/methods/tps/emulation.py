from dataclasses import replace
from typing import Any

from heatpulse.board.calibrations import from_tcr_table
from heatpulse.errors import InputError
from heatpulse.methods.declaration import Specimen, truth
from heatpulse.methods.interface import Apparatus
from heatpulse.methods.tps.parameters import MOST_RINGS
from heatpulse.parameters import parameter
from heatpulse.parameters.kinds import Whole
from heatpulse.signals.bridge import reference_for
from heatpulse.signals.instrument import Instrument
from heatpulse.signals.thermometer import ASSUMED_TEMPERATURE, beyond_curve
from heatpulse_hil import specimens
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_protocol.board import BOARD

# Beyond this ratio of the sensor to the stock reference resistor, another is plugged in.
_MOST_MISMATCH = 1.1
# In kelvin from the specimen's temperature: the rows of a sensor's table, and its declared limit.
_TABLE, _HEADROOM = (-5, 0, 5, 10, 15, 20), 30.0
# The same for another metal: far enough apart to replace nickel's curvature too.
_BATHS = (-20, 0, 20)

# The emulator's name for each part of the sensor, by a specimen's name for it.
_PARTS = {
    "sensor_radius": "radius",
    "rings": "rings",
    "film": "film_thickness",
    "film_conductivity": "film_conductivity",
    "film_heat_capacity": "film_heat_capacity",
    "metal": "metal_thickness",
    "metal_heat_capacity": "metal_heat_capacity",
    "metal_conductivity": "metal_conductivity",
    "lead_width": "lead_width",
    "resistance": "resistance",
    "tcr": "linear",
}


class TrueSpecimen(Specimen):
    conductivity = truth("conductivity", 1e-3, 5e3)
    diffusivity = truth("diffusivity", 1e-9, 1e-2)
    thickness = truth("length", 1e-6, 10)
    radius = truth("length", 1e-3, 10)
    contact = truth("contact resistance", 0, 0.1)
    gap = truth("contact resistance", 0, 0.1)
    temperature = truth("temperature", 75, 1050)
    drift = truth("drift", -0.1, 0.1)
    axial = truth("conductivity", 1e-3, 5e3)
    backing_conductivity = truth("conductivity", 1e-3, 5e3, needs=("backing_heat_capacity",))
    backing_heat_capacity = truth("heat capacity", 1e2, 1e7, needs=("backing_conductivity",))
    opposite_conductivity = truth("conductivity", 1e-3, 5e3, needs=("opposite_heat_capacity",))
    opposite_heat_capacity = truth("heat capacity", 1e2, 1e7, needs=("opposite_conductivity",))
    sensor_radius = truth("length", 1e-4, 0.5)
    rings = parameter(Whole(1, MOST_RINGS), "")
    film = truth("length", 1e-6, 2e-3)
    film_conductivity = truth("conductivity", 1e-2, 1e2)
    film_heat_capacity = truth("heat capacity", 1e4, 1e7)
    metal = truth("length", 1e-8, 1e-3)
    metal_heat_capacity = truth("heat capacity", 1e5, 1e7)
    metal_conductivity = truth("conductivity", 1, 500)
    lead_width = truth("length", 1e-6, 0.05)
    resistance = truth("resistance", 0.1, 1e4)
    reference = truth("resistance", 0.1, 1e4)
    tcr = truth("temperature coefficient", 1e-4, 0.01)


def apparatus(specimen: str, described: dict[str, Any]) -> Apparatus:
    """`described` holds fields of a `Setup`, and the sensor's nominal values. The rest is the board's description."""
    name, true = TrueSpecimen.read(specimen, specimens.MATERIALS, ("conductivity", "diffusivity"))
    parts = {"sensor_radius" if key == "radius" else key: value for key, value in described.items()} | true.stated
    sensor = replace(specimens.Sensor(), **{_PARTS[key]: value for key, value in parts.items() if key in _PARTS})
    # A sensor that states its coefficient is not of nickel. It is taken to be linear, and to have been calibrated.
    is_nickel = "tcr" not in described
    sensor = sensor if is_nickel else replace(sensor, quadratic=0.0)
    if sensor.rings is None:
        raise InputError("the emulated sensor has rings; give their number with --rings, or as the specimen's rings=16")
    values = {key: value for key, value in true.stated.items() if key not in (*_PARTS, "reference")}
    for side in ("backing", "opposite"):
        if f"{side}_conductivity" in values:
            values[side] = values.pop(f"{side}_conductivity"), values.pop(f"{side}_heat_capacity")
    try:
        material = replace(specimens.MATERIALS[name], **values) if name else specimens.Specimen(**values)
        plant = PlaneSource(material, sensor)
    except ValueError as error:
        raise InputError(str(error)) from None
    if true.reference or not 1 / _MOST_MISMATCH < plant.resistance / BOARD["resistors"]["reference"] < _MOST_MISMATCH:
        plant.resistors = {"reference": true.reference or reference_for(plant.resistance)}
    furthest = material.temperature + _HEADROOM * (material.temperature > ASSUMED_TEMPERATURE)
    if beyond_curve(BOARD["sensor"], furthest):
        plant.declared_sensor = _declared(sensor, material.temperature, _TABLE)
    elif not is_nickel:
        plant.declared_sensor = _declared(sensor, material.temperature, _BATHS)
    return Apparatus(plant)


def _declared(sensor: specimens.Sensor, temperature: float, steps: tuple[int, ...]) -> dict[str, Any]:
    """What a user calibrates before working at such a temperature: the sensor's table about it, and its limit."""
    temperatures = [temperature + step for step in steps]
    changes = from_tcr_table(
        Instrument(BOARD, {}), temperatures, [sensor.resistance_at(kelvin) for kelvin in temperatures]
    )
    return changes["sensor"] | {"hottest": max(temperature + _HEADROOM, BOARD["limits"]["temperature"])}
