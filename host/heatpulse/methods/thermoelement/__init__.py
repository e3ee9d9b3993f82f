"""The anisotropic optical thermoelement, which measures radiant flux."""

from typing import TYPE_CHECKING

from heatpulse.methods.declaration import Declaration
from heatpulse.methods.thermoelement.parameters import Fit, Measure, Planning, Settings

if TYPE_CHECKING:
    from heatpulse.methods.thermoelement.method import Thermoelement

_ELEMENT = "--length 10mm --height 2mm --seebeck 150uV/K --conductivity 5 --absorption 50"


def _load() -> "Thermoelement":
    from heatpulse.methods.thermoelement.method import Thermoelement

    return Thermoelement()


DECLARATION = Declaration(
    name="thermoelement",
    title="Optical thermoelement",
    summary="radiant flux, with an anisotropic optical thermoelement",
    reads="a record, or a table of time and EMF",
    examples={
        "measure": ["--emulate clear", f"--port /dev/ttyACM0 {_ELEMENT}"],
        "fit": ["clear-1.hp", f"step.csv {_ELEMENT}"],
        "plan": [f"{_ELEMENT} --flux 1W/cm2 --diffusivity 2.5mm2/s"],
    },
    fit=Fit,
    plan=Planning,
    settings=Settings,
    measure=Measure,
    flight=Settings,
    sweep="duration",
    specimen="clear",
    terminals=frozenset({"the auxiliary output"}),
    load=_load,
)
