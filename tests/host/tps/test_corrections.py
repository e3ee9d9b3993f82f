import numpy as np
import pytest

from heatpulse.methods.tps.corrections import at_constant_power
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import MATERIALS


def test_a_varying_power_is_undone_not_just_divided_out():
    modes = PlaneSource(MATERIALS["pmma"], refinement=0.5).modes
    times = (np.arange(2400) + 0.5) * 0.05
    power = 0.02 * (1 - 0.01 * np.sqrt(times / 120))
    rises = np.array([modes.advance(0.05, watts) for watts in power])
    corrected, mean = at_constant_power(times, rises, power)
    late = times > 3

    def error(curve):
        return np.ptp((curve - mean * modes.step_response(times))[late])

    assert mean == pytest.approx(np.mean(power))
    assert error(corrected) < 1e-4
    assert error(rises * mean / power) > 10 * error(corrected)
