"""The thermoelement that the options describe."""

from argparse import Namespace
from dataclasses import replace

from heatpulse.cli.specimen import parse_specimen
from heatpulse.cli.thermoelement.options import REQUIRED, stated
from heatpulse_hil.plants.thermoelement import ELEMENTS, Element, LitPlate

_VALUES = {
    "conductivity": ("conductivity", 0.1, 5e3),
    "diffusivity": ("diffusivity", 1e-8, 3e-3),
    "absorption": ("absorption coefficient", 0.01, 1e6),
    "flux": ("flux", 0, 1e8),
}


def make_plant(options: Namespace) -> LitPlate:
    return LitPlate(_element(options))


def data_sheet(options: Namespace) -> dict[str, float]:
    """What the element's owner would type. It holds neither the flux nor the diffusivity."""
    return {name: getattr(_element(options), name) for name in REQUIRED}


def _element(options: Namespace) -> Element:
    name, values = parse_specimen(options.emulate, ELEMENTS, _VALUES, ())
    return replace(ELEMENTS[name or "clear"], **stated(options) | values)
