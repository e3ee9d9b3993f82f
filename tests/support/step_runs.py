"""Curves from the fibre and thermoelement plants, with no firmware between, and the noise of other instruments."""

import numpy as np
from scipy.signal import lfilter

from heatpulse.fitting.step_response import Curve
from heatpulse.methods.fibre.model import Setup
from heatpulse_hil.plants.base import Inputs
from heatpulse_hil.plants.fibre import SuspendedFibre
from heatpulse_hil.plants.thermoelement import LitPlate


def fibre_trial(fibre, current, time_constants=8.0, count=400, source=None, baseline=0):
    """Free of noise, and at constant current unless the drive has a source resistance.

    `baseline` is a number of points before the step. The setup holds none of the fibre's flaws.
    """
    plant, values = SuspendedFibre(fibre), []
    step = time_constants * fibre.length**2 / np.pi**2 / fibre.diffusivity / count
    if fibre.drift:
        # The fibre has long been following its sinks, which pass their stated temperature at the step.
        plant.temperature -= fibre.drift * step * (count + baseline)
        plant.advance(step * count, Inputs(0, False, 0))
    for _ in range(baseline):
        plant.advance(step, Inputs(0, False, 0))
        values.append(plant.resistance)
    for _ in range(count):
        for _ in range(4):
            now = current * (fibre.resistance + source) / (plant.resistance + source) if source else current
            plant.advance(step / 4, Inputs(now**2 * plant.resistance, False, 0))
        values.append(plant.resistance)
    setup = Setup(fibre.length, fibre.diameter, current, fibre.slope, fibre.emissivity, 293.15, source, "exact")
    return Curve("fibre", step * np.arange(1 - baseline, count + 1), np.array(values)), setup


def element_curve(element, duration=5.0, count=2000, baseline=0):
    plant, values = LitPlate(element), [0.0] * baseline
    for _ in range(count):
        plant.advance(duration / count, Inputs(0, True, 0))
        values.append(plant.emf)
    return Curve("element", (np.arange(-baseline, count) + 0.5) * duration / count, np.array(values))


def disturbed(curve, random, noise=1e-3, hum=0.0, mains=50.0, memory=0.0, bits=None):
    """The curve's values with noise and hum, as shares of their range. `memory` is a filter's, in points."""
    size, kept = np.ptp(curve.values), np.exp(-1 / memory) if memory else 0.0
    filtered = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(curve.times) + 200))[200:]
    wave = np.sin(2 * np.pi * (mains * curve.times + random.random()))
    values = curve.values + size * (noise * filtered + hum * wave)
    # The curve fills half of the screen.
    return np.round(values / (step := 2 * size / 2**bits)) * step if bits else values
