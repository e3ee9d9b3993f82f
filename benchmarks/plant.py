"""The plane-source plant's convergence on PMMA, as every cell is halved."""

import numpy as np

from heatpulse_hil.plants.plane_source import PlaneSource, network
from heatpulse_hil.specimens import MATERIALS, Sensor

if __name__ == "__main__":
    refinements, times = (0.5, 1, 2, 4), np.geomspace(1, 400, 12)
    rises = np.array([PlaneSource(MATERIALS["pmma"], refinement=r).modes.step_response(times) for r in refinements])
    # A constant offset only moves a fit's intercept.
    growth = rises[:, 1:] - rises[:, :1]
    limit = growth[-1] + (growth[-1] - growth[-2]) / 3
    print("refinement  nodes   largest error in the rise since 1 s, against the extrapolated limit")
    for refinement, curve in zip(refinements, growth, strict=True):
        nodes = len(network(MATERIALS["pmma"], Sensor(), refinement)[0])
        print(f"{refinement:10} {nodes:6}   {np.max(np.abs(curve / limit - 1)):.4%}")
