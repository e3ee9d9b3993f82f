import math
from dataclasses import dataclass, field
from typing import Literal

from heatpulse.errors import InputError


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
    rings_assumed: bool = False
    # Relative standard uncertainties of these inputs, where they are not the budget's defaults.
    uncertainty: dict[str, float] = field(default_factory=dict)

    @property
    def clearance(self) -> float | None:
        """From the sensor to the nearest free surface, if that is known."""
        radial = None if self.specimen_radius is None else self.specimen_radius - self.radius
        return min((distance for distance in (self.thickness, radial) if distance is not None), default=None)

    def check(self) -> None:
        rim = self.radius * (1 + 0.25 / (self.rings or math.inf))
        if self.specimen_radius is not None and self.specimen_radius <= rim:
            raise InputError(f"--specimen-radius must exceed the sensor's radius, {rim * 1e3:.4g} mm to its outer edge")
        if not 1e-4 <= self.radius <= 0.5:
            raise InputError(f"--radius is {self.radius:g} m, which is no sensor's; write millimetres as 6.4mm")
        if self.film > 2e-3:
            raise InputError(f"--film is {self.film:g} m, which is no sensor's; write micrometres as 25um")
        if self.backing and self.thickness is None:
            raise InputError("--backing lies behind a slab, so it needs --thickness; for one side only, use --opposite")
        if self.symmetry == "uniaxial" and self.heat_capacity is None:
            raise InputError("one transient cannot give two conductivities and a heat capacity; give --heat-capacity")
        if self.heat_capacity is not None and not 1e2 <= self.heat_capacity <= 1e7:
            raise InputError(f"--heat-capacity is {self.heat_capacity:g} J/(m3 K); give it per volume, as 1.6MJ/m3K")
        if self.model == "iso" and (self.backing or self.opposite or self.heat_capacity):
            raise InputError("--backing, --opposite, --heat-capacity and --symmetry need --model full")
