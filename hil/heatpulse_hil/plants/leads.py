"""The heat that a ring sensor's metal conducts: across its strips, and out along its leads.

The leads are one chain of nodes. Each is tied to the ring of cells that it crosses, through the constriction that a
narrow strip meets in a half space.
"""

import math

import numpy as np
from scipy.sparse import csc_array

from heatpulse_hil.plants.modal import Array
from heatpulse_hil.specimens import Sensor, Specimen

# In sensor radii, from the rim to the cable, which stays at the specimen's first temperature.
_LENGTH = 6.5


def metal_network(
    specimen: Specimen, sensor: Sensor, faces: Array, on_strip: Array, metal: int, layers: int
) -> tuple[Array, csc_array]:
    """The capacity of the leads' node in each ring of cells, and the conductances between all nodes.

    Nodes are numbered by depth first. Of the `layers`, the metal's is `metal`, and the leads' is the last.
    """
    assert sensor.lead_width
    centres, lengths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    in_plane, in_lead = (np.arange(len(centres)) * layers + layer for layer in (metal, layers - 1))
    sheet = sensor.metal_conductivity * sensor.metal_thickness
    first = int(np.flatnonzero(on_strip)[-1]) + 1
    cable = faces[first] + _LENGTH * sensor.radius
    lead = np.arange(first, np.searchsorted(centres, cable))
    along = sheet * sensor.lead_width / np.diff(np.append(centres[lead], cable))
    track = sensor.radius / sensor.rings / 2
    # Both ends of the spiral feed the leads, each as a long fin does.
    joint = 2 * np.sqrt(sheet * track / _constriction(specimen, sensor, faces[first : first + 1], track))
    links = [
        (
            in_plane[:-1],
            in_plane[1:],
            sheet * 2 * math.pi * faces[1:-1] / np.diff(centres) * on_strip[1:] * on_strip[:-1],
        ),
        (in_plane[first - 1 : first], in_lead[lead[:1]], joint),
        (in_lead[lead[:-1]], in_lead[lead[1:]], along[:-1]),
        (
            in_plane[lead],
            in_lead[lead],
            lengths[lead] / _constriction(specimen, sensor, centres[lead], sensor.lead_width),
        ),
    ]
    one, other, values = map(np.concatenate, zip(*links, strict=True))
    # Where there is no lead, its nodes are tied to nothing but the cable.
    to_cable = np.ones(len(centres))
    to_cable[lead] = np.append(np.zeros(len(lead) - 1), along[-1])
    rows, columns = np.concatenate([one, other, one, other, in_lead]), np.concatenate([one, other, other, one, in_lead])
    conductance = csc_array((np.concatenate([values, values, -values, -values, to_cable]), (rows, columns)))
    return sensor.metal_heat_capacity * sensor.metal_thickness * sensor.lead_width * lengths, conductance


def _constriction(specimen: Specimen, sensor: Sensor, radii: Array, width: float) -> Array:
    """In m K/W, between a strip and the mean of the circle that it crosses, by both of the sensor's faces."""
    near = math.sqrt(specimen.conductivity * (specimen.axial or specimen.conductivity))
    far = specimen.opposite[0] if specimen.opposite else near
    # The film spreads the heat before the specimen takes it.
    spread = width + 2 * sensor.film_thickness * sensor.film_conductivity / near
    covered = np.minimum(spread / (2 * math.pi * radii), 0.5)
    surface = (sensor.film_thickness / sensor.film_conductivity + specimen.contact) / (2 * width)
    return (1.5 - np.log(2 * math.pi * covered)) / (math.pi * (near + far)) + surface * (1 - covered)
