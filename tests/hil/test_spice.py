"""The front end in ngspice, at the drives and gains that the host really chooses."""

import shutil

import pytest

from heatpulse.errors import InputError
from heatpulse.methods.tps.program import Load, Request, transient_program
from heatpulse.signals.instrument import Instrument
from heatpulse_hil.circuit import Circuit
from heatpulse_hil.spice import simulate
from heatpulse_protocol.board import BOARD
from heatpulse_protocol.program import walk

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")

TCR = 4.8e-3
SUPPLY = BOARD["converter"]["analog_supply"]
CIRCUIT = Circuit(BOARD["resistors"], BOARD["drive"]["switch_resistance"])


def operating_points(resistance, lead, power, mode):
    """Each sampling step, with the DAC 2 % high, and the heating both cold and as hot as the guard allows."""
    request = Request(power=power, mode=mode)
    program = transient_program(request, Instrument(BOARD, {}), Load(resistance, lead, 295.0, TCR, 0.0125), False)
    volts = 0.0
    for step in walk(program["steps"]):
        volts = step.get("volts", volts)
        if step["op"] == "sample" and step["label"] != "test":
            heater, monitor = (step.get("output") == name for name in ("heater", "monitor"))
            for rise in (0, request.most_rise) if heater else (0,):
                yield step, (1.02 * volts, heater, monitor, resistance * (1 + TCR * rise), lead)


@pytest.mark.parametrize("mode", ["bridge", "comparative"])
@pytest.mark.parametrize("power", [1e-3, 0.02, 0.5, 2.0])
@pytest.mark.parametrize(("resistance", "lead"), [(10, 0.01), (10, 0.3), (13, 0.05), (15.5, 0.3)])
def test_every_pin_stays_in_its_window_and_the_emulator_agrees(resistance, lead, power, mode):
    idle = simulate(BOARD["resistors"], 0.0, False, False, resistance, lead).pins
    for step, state in operating_points(resistance, lead, power, mode):
        spice, emulated = simulate(BOARD["resistors"], *state), CIRCUIT.solve(*state)
        assert 0 < min(spice.pins) <= max(spice.pins) < SUPPLY
        for source in ("adc1", "adc2"):
            gain, (positive, negative) = step[source]["gain"], BOARD["channels"][step[source]["channel"]]
            volts = spice.pins[positive] - spice.pins[negative]
            margin = 0.3 + abs(volts) * (gain - 1) / 2
            assert all(margin <= spice.pins[pin] <= SUPPLY - margin for pin in (positive, negative))
            assert abs(volts) * gain < 0.92 * BOARD["converter"]["reference"]
            # Leakage gives an offset, which a run measures with the drive off and subtracts.
            volts -= idle[positive] - idle[negative]
            # A balanced bridge reads nothing, so a part in ten million of the drive is allowed too.
            assert emulated.pins[positive] - emulated.pins[negative] == pytest.approx(
                volts, rel=1e-4, abs=1e-7 * state[0] + 1e-10
            )
        assert emulated.sensor_power == pytest.approx(spice.sensor_power, rel=1e-4, abs=1e-12)


def test_a_sensor_that_would_leave_the_window_is_refused():
    with pytest.raises(InputError, match="unbalances"):
        list(operating_points(2.0, 0.05, 0.8, "bridge"))
