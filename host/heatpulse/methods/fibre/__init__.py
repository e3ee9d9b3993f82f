"""The transient electrothermal method, for a suspended fibre."""

from typing import TYPE_CHECKING

from heatpulse.methods.declaration import Declaration
from heatpulse.methods.fibre.parameters import Fit, Flight, Measure, Planning, Settings

if TYPE_CHECKING:
    from heatpulse.methods.fibre.method import HeatedFibre

_FIBRE = "--length 3mm --diameter 7um --slope=-0.4 --emissivity 0.98"


def _load() -> "HeatedFibre":
    from heatpulse.methods.fibre.method import HeatedFibre

    return HeatedFibre()


DECLARATION = Declaration(
    name="fibre",
    title="Fibre",
    summary="a current step through a suspended fibre",
    reads="a record, or a table of time and resistance; several lengths fit the emissivity too",
    examples={
        "measure": ["--emulate carbon", f"--port /dev/ttyACM0 {_FIBRE} --current 90uA"],
        "fit": ["carbon-1.hp --model reduced", f"step.csv {_FIBRE} --current 90uA"],
        "plan": [f"{_FIBRE} --resistance 1.3kohm --conductivity 7 --diffusivity 3mm2/s"],
    },
    fit=Fit,
    plan=Planning,
    settings=Settings,
    measure=Measure,
    flight=Flight,
    sweep="current",
    specimen="platinum",
    terminals=frozenset({"the bridge"}),
    load=_load,
)
