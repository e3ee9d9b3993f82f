"""The imperfect benches, as the converter's samples show them."""

import numpy as np
import pytest
from scipy.constants import Boltzmann

from heatpulse.methods.declaration import Emulation
from heatpulse_hil.bench import Bench
from heatpulse_hil.circuit import Circuit
from heatpulse_hil.conditions import BENCHES, IDEAL, TYPICAL, WORST, Conditions
from heatpulse_hil.console import Console
from heatpulse_hil.emulator import Emulator
from heatpulse_protocol.board import BOARD
from support.boards import Resistor


def idle_bridge(conditions, seconds, **adc1):
    with Emulator(Bench(Resistor(14), conditions=conditions)) as emulator, Console(emulator.port) as console:
        console.hello()
        setup = {"channel": "bridge", "gain": 32, **adc1}
        console.run([{"op": "sample", "duration_ms": 1000 * seconds, "adc1": setup}])
        return console.samples()[1] * 2.5 / 32 / 2**31


def test_the_flag_offers_every_bench_and_defaults_to_the_typical():
    assert Emulation({}).bench == "typical"
    assert [Emulation({"bench": name}).bench for name in BENCHES] == ["ideal", "typical", "worst"]


def test_stray_current_returns_through_the_live_half():
    circuit = Circuit(BOARD["resistors"], 0.03)
    for channel in ("bridge", "difference"):
        coupling = circuit.coupling(tuple(BOARD["channels"][channel]), True, False, 14, 0.05)
        assert (abs(coupling.stray_ohms), coupling.emf_share) == pytest.approx((7, 0.5), rel=0.01)


def test_hum_shows_through_a_sinc_filter_but_not_through_the_fir_filter():
    humming = Conditions(stray_capacitance=1e-11)
    # 0.72 µA through 7 ohms, of which a mean over 50 ms leaves 2 / 5π.
    assert np.std(idle_bridge(humming, 1, rate=400)) == pytest.approx(5.06e-6, rel=0.05)
    assert np.ptp(idle_bridge(humming, 5, rate=20, order=1)) / 2 == pytest.approx(5.06e-6 * 2**0.5 * 0.127, rel=0.2)
    assert np.std(idle_bridge(humming, 5, rate=20)) == pytest.approx(30e-9, rel=0.2)


def test_the_resistors_add_their_johnson_noise():
    warm = np.var(idle_bridge(Conditions(noise_temperature=295), 2, rate=400))
    assert warm == pytest.approx(116e-9**2 + 4 * Boltzmann * 295 * 2250 * 200, rel=0.15)


def test_parts_lie_within_their_limits_or_at_them():
    random = np.random.default_rng(0)
    ideal, typical, worst = ([bench.error(3.0, random) for _ in range(500)] for bench in (IDEAL, TYPICAL, WORST))
    assert (set(ideal), set(worst)) == ({0}, {-3, 3})
    assert np.std(typical) == pytest.approx(1, rel=0.1) and max(np.abs(typical)) <= 3
