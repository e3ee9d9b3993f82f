"""Temperature profiles by a moving probe, corrected for the heat that runs along it."""

from typing import TYPE_CHECKING

from heatpulse.methods.declaration import Declaration
from heatpulse.methods.probe.parameters import Fit, Measure, Planning, Settings

if TYPE_CHECKING:
    from heatpulse.methods.probe.method import MovingProbe


def _load() -> "MovingProbe":
    from heatpulse.methods.probe.method import MovingProbe

    return MovingProbe()


DECLARATION = Declaration(
    name="probe",
    title="Moving probe",
    summary="a melt's interface, by a moving thermocouple",
    reads="a record, or a table of position and temperature; two from opposite ends are fitted as one",
    examples={
        "measure": ["--emulate germanium", "--port /dev/ttyACM0 --from cold --start 20mm --end 60mm --store-offset"],
        "fit": ["profile.csv --from cold --profile corrected.csv", "up.csv down.csv --from cold,hot"],
        "plan": ["--diameter 0.5mm --conductivity 25 --transfer 350 --gradients 2K/mm,1K/mm"],
    },
    fit=Fit,
    plan=Planning,
    settings=Settings,
    measure=Measure,
    flight=Settings,
    sweep="step",
    specimen="germanium",
    terminals=frozenset({"tc0"}),
    load=_load,
)
