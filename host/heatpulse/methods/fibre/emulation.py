import math
from dataclasses import replace

from heatpulse.methods.declaration import Specimen, truth
from heatpulse.methods.fibre.parameters import Mounting
from heatpulse.methods.interface import Apparatus
from heatpulse.signals.bridge import reference_for
from heatpulse_hil.plants.fibre import FIBRES, Fibre, SuspendedFibre

_MOUNTED = ("length", "diameter", "slope", "emissivity")
# Where these are not given they are not filled in, so that a run rehearses what the fit then assumes.
_FLAWS = ("gas", "contact", "coat", "coat_heat_capacity", "lorenz")
# In kelvin: about what a current that is filled in gives.
_RISE = 10.0


class TrueFibre(Specimen):
    conductivity = truth("conductivity", 0.1, 5e3)
    diffusivity = truth("diffusivity", 1e-8, 3e-3)
    resistance = truth("resistance", 1, 6e4)
    emissivity = truth("fraction", 0, 1)
    length = truth("length", 1e-4, 1)
    diameter = truth("length", 1e-8, 1e-2)
    slope = truth("resistance slope", -1e3, 1e3)
    temperature = truth("temperature", 70, 1500)
    gas = truth("heat transfer coefficient", 0, 1e4)
    contact = truth("thermal resistance", 0, 1e12)
    coat = truth("length", 0, 1e-5)
    coat_heat_capacity = truth("heat capacity", 1e5, 6e6)
    lorenz = truth("Lorenz number", 1e-9, 2e-7)
    lag = truth("time", 0, 100)
    drift = truth("drift", -1, 1)


def apparatus(specimen: str, given: Mounting) -> Apparatus:
    name, true = TrueFibre.read(specimen, FIBRES, ("conductivity", "diffusivity"))
    stock = FIBRES[name] if name else Fibre(true.conductivity, true.diffusivity)
    values = given.pick(*_MOUNTED, *_FLAWS) | {"temperature": given.ambient or stock.temperature} | true.stated
    fibre = replace(stock, **values)
    # Another size of the same material has another resistance, and a slope in proportion.
    resistance = (
        true.resistance or stock.resistance * fibre.length / stock.length * (stock.diameter / fibre.diameter) ** 2
    )
    fibre = replace(
        fibre, resistance=resistance, slope=values.get("slope", stock.slope * resistance / stock.resistance)
    )
    power = _RISE * 3 * math.pi * fibre.diameter**2 * fibre.conductivity / fibre.length
    typed = {key: getattr(fibre, key) for key in _MOUNTED} | {"current": float(f"{math.sqrt(power / resistance):.1g}")}
    filled_in = {key: value for key, value in typed.items() if key not in given.stated}
    return Apparatus(SuspendedFibre(fibre, reference_for(resistance)), filled_in)
