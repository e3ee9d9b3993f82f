from argparse import Namespace

from heatpulse.errors import InputError
from heatpulse.methods.radial.model import Setup, special_positions

_EMULATED_RADIUS = 0.05


def planned_setup(options: Namespace) -> Setup:
    """With the special positions, unless others are given."""
    radius = options.radius or (_EMULATED_RADIUS if getattr(options, "emulate", None) else None)
    if radius is None:
        raise InputError("the specimen's size is needed; give --radius")
    heating = options.heating or "centre"
    return Setup(radius, tuple(options.positions or special_positions(radius, heating)), heating)
