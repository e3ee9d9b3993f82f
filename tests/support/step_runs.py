"""Curves from the fibre and thermoelement plants, with no firmware between."""

import numpy as np

from heatpulse.fitting.step_response import Curve
from heatpulse.methods.fibre.model import Setup
from heatpulse_hil.plants.base import Inputs
from heatpulse_hil.plants.fibre import SuspendedFibre
from heatpulse_hil.plants.thermoelement import LitPlate


def fibre_trial(fibre, current, time_constants=8, count=400, source=None):
    """Free of noise, and at constant current unless the drive has a source resistance."""
    plant, values = SuspendedFibre(fibre), []
    step = time_constants * fibre.length**2 / np.pi**2 / fibre.diffusivity / count
    for _ in range(count * 4):
        now = current * (fibre.resistance + source) / (plant.resistance + source) if source else current
        plant.advance(step / 4, Inputs(now**2 * plant.resistance, False, 0))
        values.append(plant.resistance)
    setup = Setup(fibre.length, fibre.diameter, current, fibre.slope, fibre.emissivity, 293.15, source, "exact")
    return Curve("fibre", step * np.arange(1, count + 1), np.array(values[3::4])), setup


def element_curve(element, duration=5.0, count=2000):
    plant, values = LitPlate(element), []
    for _ in range(count):
        plant.advance(duration / count, Inputs(0, True, 0))
        values.append(plant.emf)
    return Curve("element", (np.arange(count) + 0.5) * duration / count, np.array(values))
