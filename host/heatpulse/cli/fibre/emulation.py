"""The fibre that the options describe."""

import math
from argparse import Namespace
from dataclasses import replace

from heatpulse.cli.fibre.options import stated
from heatpulse.cli.specimen import parse_specimen
from heatpulse.methods.fibre.program import reference_for
from heatpulse_hil.plants.fibre import FIBRES, Fibre, SuspendedFibre

_VALUES = {
    "conductivity": ("conductivity", 0.1, 5e3),
    "diffusivity": ("diffusivity", 1e-8, 3e-3),
    "resistance": ("resistance", 1, 1e4),
    "emissivity": ("fraction", 0, 1),
}
_MOUNTING = ("length", "diameter", "slope", "emissivity")
_RISE = 10.0


def make_plant(options: Namespace) -> SuspendedFibre:
    fibre = _fibre(options)
    return SuspendedFibre(fibre, reference_for(fibre.resistance))


def mounting(options: Namespace) -> dict[str, float]:
    """What whoever mounted the fibre would type, with a current that warms it by about 10 K."""
    fibre = _fibre(options)
    power = _RISE * 3 * math.pi * fibre.diameter**2 * fibre.conductivity / fibre.length
    current = float(f"{math.sqrt(power / fibre.resistance):.1g}")
    return {name: getattr(fibre, name) for name in _MOUNTING} | {"current": current}


def _fibre(options: Namespace) -> Fibre:
    name, values = parse_specimen(options.emulate, FIBRES, _VALUES)
    fibre = FIBRES[name] if name else Fibre(**values)
    given = {key: value for key, value in stated(options).items() if key in _MOUNTING}
    fibre = replace(fibre, temperature=getattr(options, "ambient", None) or fibre.temperature)
    scale = (
        given.get("length", fibre.length) / fibre.length * (fibre.diameter / given.get("diameter", fibre.diameter)) ** 2
    )
    resistance: float = values.get("resistance") or fibre.resistance * scale
    electrical = {"resistance": resistance, "slope": fibre.slope * resistance / fibre.resistance}
    return replace(fibre, **electrical | given | values)
