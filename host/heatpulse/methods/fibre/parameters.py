from heatpulse.errors import InputError
from heatpulse.methods.declaration import (
    CONDUCTIVITY,
    DIFFUSIVITY,
    LENGTH,
    TEMPERATURE,
    TIME,
    Measuring,
    Sampling,
    StepFitting,
    uncertainties,
)
from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import Choice, Quantity

# Each input's relative standard uncertainty, unless the user gives better. The emissivity's is not relative by default.
INPUTS = {
    "length": 0.01,
    "diameter": 0.02,
    "current": 0.001,
    "slope": 0.01,
    "gas": 0.2,
    "contact": 0.2,
    "lag": 0.1,
    "coat": 0.2,
    "lorenz": 0.15,
}
# In seconds: the shortest and the longest step.
DURATIONS = (0.05, 600.0)
_RESISTANCE, _RESISTANCES = Quantity("resistance"), (1, 5e4)


class Mounting(Parameters, heading="the fibre"):
    length: float | None = parameter(LENGTH, "between the heat sinks", per_file=True)
    diameter: float | None = parameter(LENGTH, "of the fibre")
    current: float | None = parameter(Quantity("current"), "at the step", per_file=True)
    slope: float | None = parameter(
        Quantity("resistance slope", signed=True), "dR/dT, of either sign, as in --slope=-0.4ohm/K", per_file=True
    )
    emissivity: float | None = parameter(Quantity("fraction", signed=True), "of its surface", within=(0, 1))
    ambient: float | None = parameter(TEMPERATURE, "of the sinks (default 20C)")
    gas: float | None = parameter(
        Quantity("heat transfer coefficient", signed=True), "h_c, from its surface to the gas", within=(0, 1e4)
    )
    contact: float | None = parameter(
        Quantity("thermal resistance", signed=True), "from each end into its sink", within=(0, 1e12)
    )
    coat: float | None = parameter(
        Quantity("length", signed=True), "mean thickness of the metal on an insulating fibre", within=(0, 1e-5)
    )
    coat_heat_capacity: float | None = parameter(
        Quantity("heat capacity"), "per volume (default: gold's)", needs=("coat",), within=(1e5, 6e6)
    )
    lorenz: float | None = parameter(
        Quantity("Lorenz number"), "the coat's (default 2.44e-8)", needs=("coat",), within=(1e-9, 2e-7)
    )


class Model(Parameters):
    model: str = parameter(Choice(("full", "reduced")), "with radiation and self-heating, or without", default="full")


class Fit(Mounting, Model, StepFitting):
    source_resistance: float | None = parameter(_RESISTANCE, "of the drive (default: constant current)")
    lag: float | None = parameter(
        Quantity("time", signed=True), "the current's time constant as it rises", within=(0, 100)
    )
    radiation: str | None = parameter(Choice(("linear", "exact")), "default: exact for records, linear for tables")
    uncertainty: dict[str, float] | None = uncertainties([*INPUTS, "emissivity"])

    def check(self) -> None:
        if len(set(self.stated.get("length", ()))) > 1 and len(self.stated.get("slope", ())) == 1:
            raise InputError("the slope grows with the length, so --slope needs a value for each file")


class Planning(Mounting):
    conductivity: float = parameter(CONDUCTIVITY, "as expected", required=True)
    diffusivity: float = parameter(DIFFUSIVITY, "as expected", required=True)
    resistance: float = parameter(_RESISTANCE, "as expected", required=True, within=_RESISTANCES)


class Settings(Mounting, Sampling):
    duration: float | None = parameter(TIME, "of the step (default: 8 time constants)", within=DURATIONS)


class Measure(Settings, Model, Measuring):
    pass


class Flight(Settings):
    resistance: float | None = parameter(_RESISTANCE, "the fibre's, roughly", within=_RESISTANCES)
    conductivity: float | None = parameter(CONDUCTIVITY, "a guess, to bound the rise")

    def check(self) -> None:
        if None in (self.resistance, self.conductivity, self.duration):
            raise InputError("no pilot can be run, so give --resistance, --duration and a guess of --conductivity")
