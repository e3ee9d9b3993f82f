from pathlib import Path

from heatpulse.errors import InputError
from heatpulse.methods.declaration import (
    CONDUCTIVITY,
    DIFFUSIVITY,
    LENGTH,
    TIME,
    Measuring,
    Sampling,
    StepFitting,
    uncertainties,
)
from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import NewFile, Quantity, Several

# Each input's relative standard uncertainty unless the user gives better, and its power in each result. In the flux,
# the absorption and the height count as they do in a plate that is nearly clear, which is their most.
INPUTS = {
    "length": (0.005, {"flux": 1}),
    "height": (0.005, {"flux": 1, "diffusivity": 2}),
    "seebeck": (0.02, {"flux": 1}),
    "conductivity": (0.03, {"flux": 1}),
    "absorption": (0.03, {"flux": 1}),
}
_ABSORPTION = Quantity("absorption coefficient")


class Element(Parameters, heading="the element"):
    length: float | None = parameter(LENGTH, "between the contacts")
    height: float | None = parameter(LENGTH, "along the light")
    seebeck: tuple[float, ...] = parameter(
        Several(Quantity("thermopower", signed=True)), "the transverse thermopower, or a pair", default=()
    )
    conductivity: tuple[float, ...] = parameter(Several(CONDUCTIVITY), "along the light, or a pair", default=())
    angle: float | None = parameter(
        Quantity("angle", signed=True), "of the crystal's axis to the light; a pair is PARALLEL,PERPENDICULAR"
    )
    absorption: float | None = parameter(_ABSORPTION, "the plate's coefficient")
    window_absorption: float | None = parameter(_ABSORPTION, "the window's, if any", needs=("window_thickness",))
    window_thickness: float | None = parameter(LENGTH, "the window's", needs=("window_absorption",))

    def check(self) -> None:
        counts = {"--seebeck": len(self.seebeck), "--conductivity": len(self.conductivity)}
        if self.angle is not None and 2 not in counts.values():
            raise InputError("--angle needs --seebeck or --conductivity as a pair, PARALLEL,PERPENDICULAR")
        for flag, count in counts.items():
            if count > (1 if self.angle is None else 2):
                raise InputError(f"{flag} takes one value, or PARALLEL,PERPENDICULAR together with --angle")


class Fit(Element, StepFitting):
    uncertainty: dict[str, float] | None = uncertainties(INPUTS)


class Planning(Element):
    flux: float = parameter(Quantity("flux"), "as expected", required=True)
    diffusivity: float = parameter(DIFFUSIVITY, "as expected", required=True)
    field: Path | None = parameter(NewFile("FILE.csv"), "write the EMF and the temperature field against time")


class Settings(Element, Sampling):
    duration: float = parameter(TIME, "of light", default=5.0)
    max_flux: float = parameter(Quantity("flux"), "the most that is to be read, which sets the gain", default=1e6)


class Measure(Settings, Measuring):
    pass
