"""The layered model: the sensor's mean temperature per watt, transformed in radius (Hankel) and time (Laplace)."""

import math
from typing import NamedTuple

import numpy as np

from heatpulse.fitting.laplace import Complex
from heatpulse.methods.tps.pattern import WAVENUMBERS, heated_area, pattern_weights
from heatpulse.methods.tps.setup import Setup


class Material(NamedTuple):
    """Two conductivities, and the heat capacity per volume."""

    radial: float
    axial: float
    heat_capacity: float


# The exponent of each field of a `Material` in each result, and the results' units.
ISOTROPIC = {
    "conductivity": Material(1, 0, 0),
    "diffusivity": Material(1, 0, -1),
    "heat_capacity": Material(0, 0, 1),
    "effusivity": Material(0.5, 0, 0.5),
}
UNIAXIAL = {"conductivity_radial": Material(1, 0, 0), "conductivity_axial": Material(0, 1, 0)}
UNITS = {"diffusivity": "m2/s", "heat_capacity": "J/(m3 K)", "effusivity": "W s^0.5/(m2 K)"}
UNITS |= dict.fromkeys(("conductivity", *UNIAXIAL), "W/(m K)")


class Layered:
    """Holds all that does not depend on the specimen."""

    def __init__(self, setup: Setup, nodes: Complex) -> None:
        self._setup = setup
        self._nodes = nodes
        self._squares = (WAVENUMBERS / setup.radius) ** 2
        reach = None if setup.specimen_radius is None else round(setup.specimen_radius / setup.radius, 6)
        self._weights = pattern_weights(setup.rings, reach) / setup.radius**2
        film = Material(setup.film_conductivity, setup.film_conductivity, setup.film_heat_capacity)
        self._film = self._layer(film, setup.film)
        self._behind = None if setup.backing is None else self._half_space(setup.backing)
        self._opposite = None if setup.opposite is None else self._half_space(setup.opposite)
        # A disk stands for many rings, which cover half of it.
        area = heated_area(setup.rings) if setup.rings else math.pi / 2
        self._metal = setup.metal * setup.metal_heat_capacity * area * setup.radius**2

    def transfer(self, specimen: Material, contact: float) -> Complex:
        """In K/W at each node, with this contact resistance on each face of the sensor."""
        admittance, tanh = self._layer(specimen, self._setup.thickness)
        if tanh is None:
            impedance = 1 / admittance
        elif self._behind is None:
            impedance = 1 / (admittance * tanh)
        else:
            impedance = _through(self._behind, admittance, tanh)
        near = _through(impedance + contact, *self._film)
        if self._opposite is None:
            both = near / 2
        else:
            both = 1 / (1 / near + 1 / _through(self._opposite + contact, *self._film))
        mean = both @ self._weights
        return mean / (1 + self._nodes * self._metal * mean)

    def _layer(self, material: Material, thickness: float | None) -> tuple[Complex, Complex | None]:
        """Its admittance, and tanh(q × thickness) unless it is a half space."""
        q = np.sqrt((material.radial * self._squares + material.heat_capacity * self._nodes[:, None]) / material.axial)
        if thickness is None:
            return material.axial * q, None
        decay = np.expm1(-2 * thickness * q)
        return material.axial * q, -decay / (2 + decay)

    def _half_space(self, properties: tuple[float, float]) -> Complex:
        conductivity, heat_capacity = properties
        return 1 / self._layer(Material(conductivity, conductivity, heat_capacity), None)[0]


def _through(behind: Complex, admittance: Complex, tanh: Complex | None) -> Complex:
    """The impedance at the front of a layer, from that behind it."""
    assert tanh is not None
    return (behind + tanh / admittance) / (1 + behind * admittance * tanh)
