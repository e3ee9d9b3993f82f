"""What the flags say of the sensor and the specimen."""

from argparse import Namespace
from typing import Any

from heatpulse.methods.tps.sensors import find_sensor

_FLAGS = (
    "radius", "rings", "film", "thickness", "specimen_radius", "model", "symmetry", "heat_capacity", "backing",
    "opposite", "uncertainty",
)  # fmt: skip


def given_setup(options: Namespace) -> dict[str, Any]:
    """The fields of a `Setup` that the user gave. A flag overrides the sensor's own value."""
    given = find_sensor(options.sensor) if getattr(options, "sensor", None) else {}
    given |= {name: value for name in _FLAGS if (value := getattr(options, name, None)) is not None}
    if getattr(options, "rings", None):
        given |= {"rings": None if options.rings == "disk" else options.rings, "rings_assumed": False}
    return given
