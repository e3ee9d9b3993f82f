import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from heatpulse.errors import InputError
from heatpulse.methods.tps.parameters import ISO_POWERS, Fit, Model, Sensor
from heatpulse.methods.tps.sensors import find_sensor
from heatpulse.parameters import require


@dataclass(frozen=True)
class Setup:
    """What a fit takes as given."""

    power: float
    radius: float
    # None is a uniform disk.
    rings: int | None
    # Of one specimen half.
    thickness: float | None = None
    specimen_radius: float | None = None
    model: Literal["iso", "full"] = "full"
    symmetry: Literal["isotropic", "uniaxial"] = "isotropic"
    heat_capacity: float | None = None
    # Conductivity and heat capacity: behind each slab, and on the sensor's far side in place of a second half.
    backing: tuple[float, float] | None = None
    opposite: tuple[float, float] | None = None
    # Polyimide on each side of nickel strips.
    film: float = 25e-6
    film_conductivity: float = 0.12
    film_heat_capacity: float = 1.55e6
    metal: float = 10e-6
    metal_heat_capacity: float = 3.95e6
    metal_conductivity: float = 90.0
    # Of all the leads together. None leaves them out of the model.
    lead_width: float | None = None
    # In 1/K. The power is the stated one times (1 + this × the sensor's rise). None is unknown, and taken as zero.
    power_coefficient: float | None = None
    # In 1/K. The data are the rise plus this times its square, as when a constant coefficient converted them.
    curvature: float = 0.0
    rings_assumed: bool = False
    # Relative standard uncertainties of these inputs, where they are not the budget's defaults.
    uncertainty: dict[str, float] = field(default_factory=dict)

    @property
    def clearance(self) -> float | None:
        """From the sensor to the nearest free surface, if that is known."""
        radial = None if self.specimen_radius is None else self.specimen_radius - self.radius
        return min((distance for distance in (self.thickness, radial) if distance is not None), default=None)

    def check(self) -> None:
        """Refuses values that contradict each other, and sizes from a file that the flags would not take."""
        Sensor({"radius": self.radius, "film": self.film})
        rim = self.radius * (1 + 0.25 / (self.rings or math.inf))
        if self.specimen_radius is not None and self.specimen_radius <= rim:
            raise InputError(f"--specimen-radius must exceed the sensor's radius, {rim * 1e3:.4g} mm to its outer edge")
        if self.backing and self.thickness is None:
            raise InputError("--backing lies behind a slab, so it needs --thickness; for one side only, use --opposite")
        if self.symmetry == "uniaxial" and self.heat_capacity is None:
            raise InputError("one transient cannot give two conductivities and a heat capacity; give --heat-capacity")
        if self.model == "iso" and (self.backing or self.opposite or self.heat_capacity):
            raise InputError("--backing, --opposite, --heat-capacity and --symmetry need --model full")
        if self.model == "iso" and self.lead_width:
            raise InputError("the standard's model has no leads, so their width needs --model full")

    def check_has(self, inputs: Collection[str]) -> None:
        """Refuses an uncertainty that is given for an input which this fit has not."""
        for name in inputs:
            if name not in ISO_POWERS and (self.model == "iso" or getattr(self, name) is None):
                raise InputError(f"--uncertainty names {name}, which is not an input of this fit")


def described_sensor(given: Sensor) -> dict[str, Any]:
    """The fields of a `Setup` that the user gave of the sensor. A flag overrides the sensor's own value."""
    stated = (find_sensor(given.sensor) if given.sensor else {}) | given.pick("radius", "film", "lead_width")
    if given.rings:
        stated |= {"rings": None if given.rings == "disk" else given.rings, "rings_assumed": False}
    return stated


def described(given: Model) -> dict[str, Any]:
    """Those, and the ones that the user gave of the specimen and the model."""
    return described_sensor(given) | given.pick(*(name for name in Model.declared if name not in Sensor.declared))


def table_setup(source: str, given: Fit, known: dict[str, Any] | None = None, hint: str = "") -> Setup:
    """From what a file says and what the user does, which together must give the power and the sensor."""
    values = (known or {}) | described(given) | given.pick("power", "power_coefficient")
    hint = hint if "rings" in values else " (or --sensor)" + hint
    require(values, ("power", "radius", "rings"), f"{source} does not say how it was measured", hint)
    return Setup(**values)
