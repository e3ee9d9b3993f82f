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
from heatpulse.parameters.kinds import Material, NewFile, Quantity, Several

# What an element's data sheet gives, and what may be known of its mounting.
DATA_SHEET = ("length", "height", "seebeck", "conductivity", "absorption")
MOUNTING = ("lag", "bond", "thermostat", "thermostat_thickness", "loss", "width")
# Each input's relative standard uncertainty, unless the user gives better.
INPUTS = {
    "length": 0.005,
    "height": 0.005,
    "seebeck": 0.02,
    "conductivity": 0.03,
    "absorption": 0.03,
    "lag": 0.1,
    "bond": 0.2,
    "thermostat": 0.05,
    "thermostat_thickness": 0.05,
    "loss": 0.3,
}
# In seconds: for how long the board reads the EMF in the dark.
DARK_TIME = 0.5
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
    lag: float | None = parameter(
        Quantity("time", signed=True), "the light's time constant as it rises", within=(0, 100)
    )
    bond: float | None = parameter(
        Quantity("contact resistance", signed=True), "between the plate and the thermostat", within=(0, 0.01)
    )
    thermostat: tuple[float, float] | None = parameter(Material(), "its conductivity and heat capacity per volume")
    thermostat_thickness: float | None = parameter(LENGTH, "to where its temperature is held", needs=("thermostat",))
    loss: float | None = parameter(
        Quantity("heat transfer coefficient", signed=True), "from the back and the sides", within=(0, 1e4)
    )
    width: float | None = parameter(LENGTH, "for the loss from the sides (default: the length)")

    def check(self) -> None:
        counts = {"--seebeck": len(self.seebeck), "--conductivity": len(self.conductivity)}
        if self.angle is not None and 2 not in counts.values():
            raise InputError("--angle needs --seebeck or --conductivity as a pair, PARALLEL,PERPENDICULAR")
        for flag, count in counts.items():
            if count > (1 if self.angle is None else 2):
                raise InputError(f"{flag} takes one value, or PARALLEL,PERPENDICULAR together with --angle")


class Fit(Element, StepFitting):
    dark: float | None = parameter(
        Quantity("voltage", signed=True), "the EMF before the light, for a table that starts with the step"
    )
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
