from dataclasses import dataclass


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

    @property
    def clearance(self) -> float | None:
        """From the sensor to the nearest free surface, if that is known."""
        radial = None if self.specimen_radius is None else self.specimen_radius - self.radius
        return min((distance for distance in (self.thickness, radial) if distance is not None), default=None)
