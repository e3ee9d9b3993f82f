"""The radial pulse method: diffusivity from the decay of temperature differences in a cylinder."""

from typing import TYPE_CHECKING

from heatpulse.methods.declaration import Declaration
from heatpulse.methods.radial.parameters import Fit, Flight, Measure, Planning, Settings

if TYPE_CHECKING:
    from heatpulse.methods.radial.method import RadialPulse


def _load() -> "RadialPulse":
    from heatpulse.methods.radial.method import RadialPulse

    return RadialPulse()


DECLARATION = Declaration(
    name="radial",
    title="Radial pulse",
    summary="a radial pulse in a cylinder or a melt",
    reads="a record, or a table of time and two or three temperatures",
    examples={
        "measure": ["--emulate graphite", "--port /dev/ttyACM0 --radius 50mm --heating edge --type N"],
        "fit": ["graphite-1.hp", "decay.csv --radius 50mm --positions 11.8mm,27.1mm,42.5mm"],
        "plan": ["--radius 50mm --diffusivity 17mm2/s --conductivity 30 --thickness 2mm"],
    },
    fit=Fit,
    plan=Planning,
    settings=Settings,
    measure=Measure,
    flight=Flight,
    sweep="pulse",
    specimen="graphite",
    terminals=frozenset({"the auxiliary output", "tc0"}),
    load=_load,
)
