import shutil

import pytest

from heatpulse.methods.fibre.model import Setup
from heatpulse.methods.fibre.program import step_program
from heatpulse.signals.bridge import reference_for
from heatpulse.signals.instrument import Instrument
from heatpulse_hil.circuit import Circuit
from heatpulse_hil.spice import simulate
from heatpulse_protocol.board import BOARD


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("resistance", [1, 2.16, 14, 140, 1400, 8600, 10_000])
@pytest.mark.parametrize("power", [1e-5, 1e-3])
def test_the_front_end_holds_every_fibre(resistance, power):
    instrument = Instrument(BOARD, {"resistors": {"reference": reference_for(resistance)}})
    setup = Setup(3e-3, 7e-6, (power / resistance) ** 0.5, 3e-3 * resistance)
    steps = step_program(instrument, setup, resistance, 0.05, 1, 1200)["steps"]
    state = ([step["volts"] for step in steps if "volts" in step][-1], True, False, resistance, 0.05)
    spice = simulate(instrument.resistors, *state)
    emulated = Circuit(instrument.resistors, BOARD["drive"]["switch_resistance"]).solve(*state)
    assert emulated.sensor_power == pytest.approx(spice.sensor_power, rel=1e-4)
    for source in ("adc1", "adc2"):
        plus, minus = BOARD["channels"][steps[-1][source]["channel"]]
        volts, common = spice.pins[plus] - spice.pins[minus], (spice.pins[plus] + spice.pins[minus]) / 2
        # A balanced bridge reads zero, which needs an absolute tolerance.
        assert emulated.pins[plus] - emulated.pins[minus] == pytest.approx(volts, rel=1e-4, abs=1e-7)
        swing = abs(volts) * steps[-1][source]["gain"] / 2
        assert 0.3 < common - swing < common + swing < 4.7
        assert swing < 1.25
