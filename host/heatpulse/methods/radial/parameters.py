from heatpulse.errors import InputError
from heatpulse.methods.declaration import (
    CONDUCTIVITY,
    DIFFUSIVITY,
    LENGTH,
    TEMPERATURE,
    TIME,
    Junctions,
    Measuring,
    ThermalFitting,
    uncertainties,
)
from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import Choice, Quantity, Several

# Each input's relative standard uncertainty unless the user gives better, and its power in each result.
INPUTS = {"radius": (0.002, {"diffusivity": 2})}
HEATING = Choice(("centre", "edge"))
# In seconds: the shortest and the longest pulse, and watch after it.
PULSES, WATCHES = (0.02, 600.0), (3.0, 36_000.0)


class Cylinder(Parameters, heading="the specimen"):
    radius: float | None = parameter(LENGTH, "of the specimen", within=(1e-3, 1))
    positions: tuple[float, ...] | None = parameter(
        Several(Quantity("length", signed=True), "R1,R2[,R3]"),
        "of the thermocouples (default for a new run: the special ones)",
    )
    heating: str | None = parameter(HEATING, "where (default for a new run: centre)")


class Fit(Cylinder, ThermalFitting):
    uncertainty: dict[str, float] | None = uncertainties(INPUTS)


class Planning(Cylinder):
    diffusivity: float = parameter(DIFFUSIVITY, "a guess", required=True)
    conductivity: float | None = parameter(CONDUCTIVITY, "a guess, for the power", needs=("thickness",))
    thickness: float | None = parameter(LENGTH, "along the axis, for the power", needs=("conductivity",))


class Settings(Cylinder, Junctions):
    pulse: float | None = parameter(TIME, "of heating (default: from a pilot)", within=PULSES)
    duration: float | None = parameter(TIME, "of the watch after it (default: from a pilot)", within=WATCHES)
    max_temperature: float | None = parameter(TEMPERATURE, "the guard's limit (default: 100 K above the start)")


class Measure(Settings, Measuring):
    pass


class Flight(Settings):
    def check(self) -> None:
        if None in (self.pulse, self.duration, self.max_temperature):
            raise InputError("no pilot can be run, so give --pulse, --duration and --max-temperature; see `plan`")
