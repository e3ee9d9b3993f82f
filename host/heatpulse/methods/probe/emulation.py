from dataclasses import replace

from heatpulse.errors import InputError
from heatpulse.methods.declaration import Specimen, truth
from heatpulse.methods.interface import Apparatus
from heatpulse.methods.probe.parameters import ZONE, Settings
from heatpulse.parameters import parameter
from heatpulse_hil.plants.probe import FURNACES, ProbedFurnace

# From each zone, a scan that crosses the interface of each stock furnace.
_SCANS = {"cold": (0.02, 0.06), "hot": (0.06, 0.02), "both": (0.02, 0.06)}


class TrueFurnace(Specimen):
    interface = truth("length", -1, 1)
    offset = truth("length", 1e-4, 0.05)
    cold_gradient = truth("temperature gradient", 0, 1e5)
    hot_gradient = truth("temperature gradient", 0, 1e5)
    melting_point = truth("temperature", 200, 1900)
    lag = truth("time", 0.01, 100)
    fade = truth("length", 1e-3, 10)
    cold_zone = truth("length", -1, 1)
    hot_zone = truth("length", -1, 1)
    rounding = truth("length", 1e-5, 0.1)
    leg_ratio = truth("fraction", 0.1, 10)
    hum = truth("temperature difference", 0, 10)
    start = truth("length", -1, 1)
    from_ = parameter(ZONE, "")


def apparatus(specimen: str, given: Settings) -> Apparatus:
    name, furnace = TrueFurnace.read(specimen, FURNACES)
    start, end = _SCANS[given.from_ or furnace.from_ or "cold"]
    values = {"from_": "cold", "start": start} | given.pick("from_", "start") | furnace.stated
    typed = {"from_": values.pop("from_"), "start": values["start"], "end": end}
    if typed["from_"] == "both":
        values.setdefault("leg_ratio", given.leg_ratio or 1.0)
    elif "leg_ratio" in values:
        raise InputError("the specimen's leg_ratio is for a thermocouple that goes through; add from=both")
    plant = ProbedFurnace(replace(FURNACES[name or "germanium"], from_cold=typed["from_"] == "cold", **values))
    return Apparatus(plant, {key: value for key, value in typed.items() if key not in given.stated})
