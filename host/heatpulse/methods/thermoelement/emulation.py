from dataclasses import replace

from heatpulse.methods.declaration import Specimen, truth
from heatpulse.methods.interface import Apparatus
from heatpulse_hil.plants.thermoelement import ELEMENTS, LitPlate

# What an element's data sheet gives. It holds neither the flux nor the diffusivity.
DATA_SHEET = ("length", "height", "seebeck", "conductivity", "absorption")


class Plate(Specimen):
    conductivity = truth("conductivity", 0.1, 5e3)
    diffusivity = truth("diffusivity", 1e-8, 3e-3)
    absorption = truth("absorption coefficient", 0.01, 1e6)
    flux = truth("flux", 0, 1e8)
    length = truth("length", 1e-4, 1)
    height = truth("length", 1e-5, 0.1)
    seebeck = truth("thermopower", -0.01, 0.01)
    transmission = truth("fraction", 0, 1)


def apparatus(specimen: str, described: dict[str, float]) -> Apparatus:
    name, plate = Plate.read(specimen, ELEMENTS)
    element = replace(ELEMENTS[name or "clear"], **described | plate.stated)
    return Apparatus(LitPlate(element), {key: getattr(element, key) for key in DATA_SHEET if key not in described})
