import json

import pytest

from heatpulse_hil.conditions import IDEAL
from heatpulse_hil.faults import Kind
from support.boards import Resistor, board
from support.command import heatpulse, levels


def selftest(*kinds, **parts):
    with board(*kinds, **parts) as emulator:
        done = heatpulse("board", "selftest", "--port", emulator.port, "--json", "--timeout", 60)
    assert all(switching.power < 0.01 for switching in emulator.bench.history)
    return done


def complaints(done, level):
    return " ".join(check["message"] for check in done.json["checks"] if check["level"] == level)


def test_the_dummy_sensor_passes():
    done = selftest(plant=Resistor(14.1, lead_resistance=0.002))
    assert done.status == 0 and "heating does not raise the bridge" in complaints(done, "warning")


def test_a_sound_board_passes_and_its_noise_is_measured():
    done = selftest()
    assert (done.status, set(levels(done.json).values())) == (0, {"ok"})
    assert done.json["noise"] == pytest.approx(37e-9, rel=0.3)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (Kind.CONVERTER_MISSING, "ADS1263 does not answer: its data line stays high; check its supplies and GP2, GP3"),
        (Kind.MISO_LOW, "stays low"),
        (Kind.READY_STUCK, "check GP6"),
        (Kind.DAC_MISSING, "AD5693R"),
        (Kind.DRIVE_MISSING, "neither switch passes current"),
        (Kind.KEEPALIVE_CUT, "monostable on GP14"),
        (Kind.SENSOR_OPEN, "the sensor is open"),
        (Kind.SENSOR_SHORTED, "the sensor is shorted"),
        (Kind.SWITCH_STUCK, "the heater switch conducts while it is off"),
        (Kind.MONITOR_SWITCH_STUCK, "the monitor switch conducts while it is off"),
        (Kind.SUPPLY_RELAY_STUCK, "the relay in the drive's supply"),
        (Kind.EXPANDER_MISSING, "TCA9534"),
        (Kind.HEATER_SWITCH_OPEN, "the heater switch and GP7"),
        (Kind.MONITOR_SWITCH_OPEN, "the series resistor and GP8"),
        (Kind.PICKUP, "times too high"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_failed_part_is_named(kind, words):
    done = selftest(kind)
    assert done.status == 3
    assert words in complaints(done, "failed")


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"miswired": {2: 3, 3: 2}}, "supply channel reads negative, so its inputs are swapped; check AIN2 and AIN3"),
        ({"miswired": {5: 0}}, "sensor channel reads nothing"),
        ({"miswired": {10: 6, 6: 10}}, "check AIN6 and AINCOM"),
        ({"resistors": {"ratio_upper": 4000}}, "check its dividers and AIN7 and AIN9"),
        ({"resistors": {"sensor_tap": 4000}}, "check the dividers"),
        ({"resistors": {"upper_outer": 2400, "lower_outer": 1600}}, "check its fixed half"),
        ({"resistors": {"series": 3900}}, "the series resistor"),
        ({"resistors": {"reference": 15}}, "the reference resistor is the declared one"),
    ],
)
def test_miswiring_is_named(parts, words):
    assert words in complaints(selftest(**parts), "failed")


@pytest.mark.parametrize(("kind", "words"), [(Kind.THERMOCOUPLES_MISSING, "GP17"), (Kind.THERMOCOUPLE_OPEN, "is open")])
def test_thermocouples_are_optional(kind, words):
    done = selftest(kind)
    assert done.status == 0
    assert words in complaints(done, "warning")


@pytest.mark.parametrize(("kinds", "resistance"), [((), pytest.approx(13.963, rel=1e-4)), ((Kind.SENSOR_OPEN,), None)])
def test_monitor_shows_the_channels_without_heating(kinds, resistance):
    with board(*kinds, conditions=IDEAL) as emulator:
        done = heatpulse("board", "monitor", "--port", emulator.port, "--duration", "1ms", "--json", "--timeout", 60)
    values = json.loads(done.out.splitlines()[0])
    assert values["sensor_resistance"] == resistance
    assert (values["tc1"], values["analog_supply"]) == pytest.approx((295.15, 5), rel=2e-3)
    assert abs(values["emf"]) < 1e-6
    assert emulator.bench.pulses() == []
