import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf, i0e, j1

from heatpulse.methods.tps.shape import shape_table

TAUS = np.array([0.03, 0.1, 0.3, 0.5, 1, 2])
BETWEEN_NODES = np.geomspace(0.01, 10, 23)


def shape(rings, taus):
    return shape_table(rings)(np.log(taus))[0]


def test_reference_values():
    disk = [0.029492287, 0.094365174, 0.249808353, 0.363750253, 0.520773191, 0.629778035]
    assert shape(None, TAUS) == pytest.approx(disk, abs=1e-9)
    assert shape(16, TAUS) == pytest.approx([0, 0.06137302, 0.20894753, 0.31833159, 0.47175240, 0.57988643], abs=1e-8)


@pytest.mark.parametrize("rings", [1, 5, 16, 40])
def test_rings_against_direct_integration(rings):
    outer, inner = np.meshgrid(np.arange(1, rings + 1), np.arange(1, rings + 1))

    def integrand(s):
        spread = 4 * rings**2 * s**2
        terms = outer * inner * np.exp(-((outer - inner) ** 2) / spread) * i0e(2 * outer * inner / spread)
        return terms.sum() / (s * rings * (rings + 1)) ** 2

    direct = [quad(integrand, 0.03, tau, epsabs=1e-11, epsrel=1e-11, limit=200)[0] for tau in BETWEEN_NODES]
    assert shape(rings, BETWEEN_NODES) == pytest.approx(direct, abs=1e-8)


def test_the_disk_against_its_hankel_transform():
    def direct(tau):
        tail = quad(lambda x: (j1(x) / x) ** 2 * (1 - erf(x * tau)), 0, 7 / tau, limit=5000, epsabs=1e-12)[0]
        return np.sqrt(np.pi) * (4 / (3 * np.pi) - tail)

    assert shape(None, BETWEEN_NODES) == pytest.approx([direct(tau) for tau in BETWEEN_NODES], abs=1e-8)


def test_the_slope_is_the_tables_own_derivative_even_off_its_ends():
    x = np.linspace(-12, 12, 200)
    table = shape_table(16)
    assert table(x)[1] == pytest.approx((table(x + 1e-6)[0] - table(x - 1e-6)[0]) / 2e-6, abs=1e-8)
