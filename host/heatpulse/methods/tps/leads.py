"""The leads: a strip of the sensor's metal that runs out from its rim, and carries heat along.

The strip is joined to both ends of the spiral, trades heat with the specimen on its way, and ends at a cable that
stays at the specimen's first temperature. Being narrow, it meets a spreading resistance wherever it trades heat.
"""

import math

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.laplace import Complex
from heatpulse.methods.tps.pattern import LEAD_EDGES, WAVENUMBERS, Ports
from heatpulse.methods.tps.setup import Setup

# The angular harmonics that are summed for a spreading resistance, and how many each stands for.
_HARMONICS = np.unique(np.geomspace(1, 3000, 100).round())
_MULTIPLES = np.gradient(_HARMONICS)
# A disk's track is as wide as that of so many rings.
_DISK_RINGS = 16


def lead_admittance(setup: Setup, ports: Ports, nodes: Complex, impedances: Array) -> Complex:
    """In W/K between the ports, at each node. `impedances` are the plane's at WAVENUMBERS, for slow changes."""
    assert setup.lead_width
    edges, metal_ports = ports.lead_edges * setup.radius, len(ports.at_rim)
    centres, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    sheet = setup.metal * setup.metal_conductivity
    cable = edges[0] + LEAD_EDGES[-1] * setup.radius
    # From the rim to the first segment, from each to the next, and from the last to the cable.
    places: Array = np.concatenate([edges[:1], centres, [cable]])
    links = sheet * setup.lead_width / np.diff(places)
    # Each end of the spiral is a long fin.
    track = setup.radius / (setup.rings or _DISK_RINGS) / 2
    joint = 2 * math.sqrt(sheet * track / _spreading(setup, impedances, edges[:1], track)[0])
    trades = lengths / _spreading(setup, impedances, centres, setup.lead_width)

    # Each conductance joins a temperature of the plane to one of the lead's segments.
    conductances = np.append(1 / (1 / joint + 1 / links[0]), trades)
    from_ports = np.zeros((len(conductances), metal_ports + len(centres)))
    from_ports[0, :metal_ports], from_ports[1:, metal_ports:] = ports.at_rim, np.eye(len(centres))
    from_segments = np.vstack([np.eye(1, len(centres)), np.eye(len(centres))])
    along = np.diag(np.append(0, links[1:-1]) + links[1:]) - np.diag(links[1:-1], 1) - np.diag(links[1:-1], -1)
    capacities = np.diag(setup.metal * setup.metal_heat_capacity * setup.lead_width * lengths)
    segments = along + (from_segments.T * conductances) @ from_segments + nodes[:, None, None] * capacities
    between = (from_segments.T * conductances) @ from_ports
    return (from_ports.T * conductances) @ from_ports - between.T @ np.linalg.solve(segments, between[None])


def _spreading(setup: Setup, impedances: Array, radii: Array, width: float) -> Array:
    """In m K/W: from a strip of this width to the mean temperature of the circle that it crosses at each radius."""
    wavenumbers = _HARMONICS / radii[:, None]
    values = np.exp(np.interp(np.log(wavenumbers * setup.radius), np.log(WAVENUMBERS[1:]), np.log(impedances[1:])))
    return (values * np.sinc(wavenumbers * width / (2 * math.pi)) ** 2) @ _MULTIPLES / (math.pi * radii)
