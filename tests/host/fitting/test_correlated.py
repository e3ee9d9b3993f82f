import numpy as np
import pytest
from scipy.signal import lfilter

from heatpulse.fitting.correlated import estimate_noise

TIMES = np.linspace(0.02, 1, 300)
JACOBIAN = np.column_stack([np.ones_like(TIMES), np.exp(-4 * TIMES), TIMES * np.exp(-4 * TIMES)])
INFLUENCE = np.linalg.pinv(JACOBIAN)


def filtered(random, memory):
    """Noise with a standard deviation of 1."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(TIMES) + 200))[200:]


def noise_of(values):
    return estimate_noise(values - JACOBIAN @ (INFLUENCE @ values), JACOBIAN)


@pytest.mark.parametrize("memory", [0, 0.6, 0.9])
def test_the_uncertainty_is_the_true_scatter_and_noise_is_no_misfit(memory):
    random = np.random.default_rng(1)
    found = [noise_of(filtered(random, memory)) for _ in range(40)]
    correlation = memory ** np.abs(np.subtract.outer(np.arange(len(TIMES)), np.arange(len(TIMES))))
    claimed = np.median([noise.covariance(INFLUENCE[1])[0, 0] for noise in found])
    assert np.sqrt(claimed) == pytest.approx(np.sqrt(INFLUENCE[1] @ correlation @ INFLUENCE[1]), rel=0.2)
    assert np.mean([noise.misfit > 0 for noise in found]) <= 0.1


def test_hum_is_found_and_is_neither_slow_noise_nor_a_misfit():
    wave = 10 * np.sin(2 * np.pi * 0.054 * np.arange(len(TIMES)) + 1)
    noise = noise_of(filtered(np.random.default_rng(2), 0) + wave)
    (line,) = noise.hum
    assert (line.frequency, line.amplitude) == pytest.approx((0.054, 10), rel=0.02)
    assert noise.slow < 1.5
    assert noise.misfit == 0


def test_a_misfit_is_measured_and_widens_the_uncertainty_without_a_jump():
    bend = np.sin(5 * TIMES) - JACOBIAN @ (INFLUENCE @ np.sin(5 * TIMES))
    values = filtered(np.random.default_rng(3), 0.5)
    found = [noise_of(values + size * bend / bend.std()) for size in np.linspace(0, 3, 61)]
    u = np.sqrt([(noise.covariance(INFLUENCE[1]) + noise.misfit_covariance(INFLUENCE[1]))[0, 0] for noise in found])
    assert found[-1].misfit == pytest.approx(3, rel=0.1)
    assert u[-1] > 4 * u[0]
    assert np.abs(np.diff(np.log(u))).max() < 0.1


def test_perfect_and_very_short_residuals_are_taken():
    assert estimate_noise(np.zeros(50)).deviation == 0
    assert estimate_noise(np.array([1.0, -1.0])).deviation == pytest.approx(np.sqrt(2))
    assert np.isfinite(estimate_noise(np.random.default_rng(4).normal(size=6)).slow)
