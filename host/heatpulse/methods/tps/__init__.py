"""The transient plane source method."""

from typing import TYPE_CHECKING

from heatpulse.methods.declaration import Declaration
from heatpulse.methods.tps.parameters import Fit, Flight, Measure, Planning, Settings

if TYPE_CHECKING:
    from heatpulse.methods.tps.method import PlaneSource


def _load() -> "PlaneSource":
    from heatpulse.methods.tps.method import PlaneSource

    return PlaneSource()


DECLARATION = Declaration(
    name="tps",
    title="Transient plane source",
    summary="transient plane source",
    reads="a record, a Hot Disk export, or a table of time and temperature",
    examples={
        "measure": ["--emulate steel --auto", "--port /dev/ttyACM0 --power 20mW --duration 2min --repeat 3"],
        "fit": ["pmma-1.hp", "curve.csv --power 20mW --sensor 5501 --plot fit.png", "hotdisk.xlsx --table results.csv"],
        "plan": ["--conductivity 1.1 --diffusivity 0.7mm2/s"],
    },
    fit=Fit,
    plan=Planning,
    settings=Settings,
    measure=Measure,
    flight=Flight,
    sweep="power",
    specimen="pmma",
    terminals=frozenset({"the bridge"}),
    load=_load,
)
