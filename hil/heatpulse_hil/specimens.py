"""What lies on the emulated bench. These are the true values, which no fit ever sees."""

from dataclasses import dataclass

from scipy.interpolate import CubicSpline

# Pure nickel's resistivity in nΩ m, by kelvin, after the CRC Handbook. The Curie point, 630 K, is rounded off.
_NICKEL = CubicSpline(
    (60, 80, 100, 150, 200, 293, 400, 500, 600, 630, 700, 800, 900, 1000, 1100),
    (2.42, 5.45, 9.6, 22.1, 36.7, 69.3, 118, 177, 255, 282, 321, 355, 386, 414, 441),
)
# In kelvin: where a sensor follows its quadratic.
_QUADRATIC_SPAN = (200.0, 400.0)


@dataclass(frozen=True)
class Specimen:
    """Two equal cylinders, one on each side of the sensor, insulated outside."""

    conductivity: float
    diffusivity: float
    # Of one half. None means larger than the longest run can probe.
    thickness: float | None = None
    radius: float | None = None
    # Between the sensor's film and each half, in m² K/W.
    contact: float = 1e-4
    temperature: float = 295.15
    # Of the whole specimen, in K/s.
    drift: float = 0.0
    # The conductivity away from the sensor, if it differs. `conductivity` and `diffusivity` are then the radial ones.
    axial: float | None = None
    # Conductivity and heat capacity: behind each half, and on the sensor's far side in place of the second half.
    backing: tuple[float, float] | None = None
    opposite: tuple[float, float] | None = None
    # What the far side's contact has beyond the near one's, in m² K/W.
    gap: float = 0.0

    @property
    def heat_capacity(self) -> float:
        return self.conductivity / self.diffusivity


@dataclass(frozen=True)
class Sensor:
    """Nickel strips half a pitch wide, between two polyimide films."""

    radius: float = 6.403e-3
    rings: int = 16
    metal_thickness: float = 10e-6
    metal_heat_capacity: float = 3.95e6
    metal_conductivity: float = 90.0
    # Of all the leads together, which are of the same metal. None makes them carry no heat.
    lead_width: float | None = None
    film_thickness: float = 25e-6
    film_conductivity: float = 0.12
    film_heat_capacity: float = 1.55e6
    # R = resistance (1 + linear x + quadratic x²), with x in kelvin above 20 °C. A 5501 has 14.5 Ω at 30 °C.
    resistance: float = 13.83
    linear: float = 4.8e-3
    quadratic: float = 5.0e-6
    lead_resistance: float = 0.05

    def resistance_at(self, temperature: float) -> float:
        """Beyond the quadratic's span it goes on as pure nickel does."""
        join = min(max(temperature, _QUADRATIC_SPAN[0]), _QUADRATIC_SPAN[1])
        above = join - 293.15
        ratio = 1 + above * (self.linear + above * self.quadratic)
        if temperature != join:
            slope = self.linear + 2 * above * self.quadratic
            ratio += slope * float((_NICKEL(min(temperature, _NICKEL.x[-1])) - _NICKEL(join)) / _NICKEL(join, 1))
        return self.resistance * ratio


# Typical values at room temperature. PMMA's are Malinarič's.
MATERIALS = {
    "aerogel": Specimen(0.016, 1.1e-7),
    "foam": Specimen(0.033, 7.5e-7),
    "polystyrene": Specimen(0.15, 1.15e-7),
    "pmma": Specimen(0.206, 1.22e-7),
    "ptfe": Specimen(0.27, 1.24e-7),
    "nylon": Specimen(0.33, 1.75e-7),
    "hdpe": Specimen(0.48, 2.7e-7),
    "glass": Specimen(1.14, 6.8e-7),
    "steel": Specimen(13.6, 3.6e-6),
    "aluminium": Specimen(167.0, 6.9e-5),
    "copper": Specimen(398.0, 1.16e-4),
}
