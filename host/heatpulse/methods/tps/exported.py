"""What a Hot Disk export says of its sensor, and what must be assumed."""

import re
from typing import Any

from heatpulse.methods.tps.sensors import catalogue
from heatpulse.methods.tps.setup import Setup

# Typical values for each insulation. A mica sensor's sheets are far thicker than a polyimide film.
_FILMS = {
    "mica": {"film": 100e-6, "film_conductivity": 0.5, "film_heat_capacity": 2.4e6},
    "teflon": {"film": 50e-6, "film_conductivity": 0.25, "film_heat_capacity": 2.2e6},
}
# Of the 5501, in metres from ring to ring.
_PITCH = 0.4e-3


def exported_sensor(label: str, radius: float | None) -> dict[str, Any]:
    """The fields of a `Setup`, from a label such as "Kapton 5501" and the radius that the workbook gives."""
    known = catalogue()
    sensor = next((known[number] for number in re.findall(r"\d{4}", label) if number in known), None)
    if radius and not (sensor and abs(sensor["radius"] / radius - 1) < 0.02):
        alike = [other["rings"] for other in known.values() if abs(other["radius"] / radius - 1) < 0.05]
        sensor = {"rings": alike[0] if alike else min(max(round(radius / _PITCH), 3), 16), "rings_assumed": True}
    film = next((values for name, values in _FILMS.items() if name in label.lower()), {})
    return (sensor or {}) | ({"radius": radius} if radius else {}) | film


def assumptions(label: str, setup: Setup, given: dict[str, Any]) -> str:
    film = f"{setup.film_conductivity:g} W/(m K) and {setup.film_heat_capacity / 1e6:g} MJ/(m³ K)"
    parts = {
        "rings": f"{setup.rings} rings" if setup.rings_assumed else "",
        "film": f"{setup.film * 1e6:.3g} µm of insulation",
        "film_conductivity": f"{film} for it",
        "metal": f"{setup.metal * 1e6:.3g} µm of nickel",
    }
    assumed = [words for name, words in parts.items() if words and name not in given]
    return f"{label or 'the sensor'}: " + (f"assumed {', '.join(assumed)}" if assumed else "nothing was assumed")
