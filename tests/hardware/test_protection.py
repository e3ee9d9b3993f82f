"""The netlist in ngspice, when things go wrong. Each fault is also shown without the part that prevents it."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from heatpulse_hardware import parts, spice
from heatpulse_hardware.netlist import main_board
from heatpulse_protocol.board import BOARD

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")

LOWEST_BATTERY, HIGHEST_BATTERY = 14.5, 17.0
GAIN = BOARD["drive"]["full_scale"] / 2.5
CLOSED = ("K1", "Q1")


def altered(shorted=(), removed=()):
    circuit = main_board()
    for reference in shorted:
        first, second = circuit[reference].nets.values()
        circuit.components[reference + "_"] = replace(
            circuit[reference], reference="R" + reference, part=parts.resistor(0), nets={"1": first, "2": second}
        )
    for reference in (*shorted, *removed):
        del circuit.components[reference]
    return circuit


def board(battery, volts, closed=CLOSED, ohms=14.0, sensor=None, circuit=None, broken="", **options):
    circuit = circuit or main_board()
    return (
        spice.cards(circuit, spice.FRONT_END + spice.POWER, closed, **options)
        + spice.plugs(circuit, ohms, sensor or ohms, 0.05, broken)
        + spice.converter(circuit)
        + f"Vbattery BATTERY RETURN {battery}\nVdac DAC RETURN {volts / GAIN}\n"
    )


def settled(deck, *probes, **settings):
    return spice.run(deck, "op", probes, settings)[0, 1:]


@pytest.mark.parametrize("frequency", [50, 60])
@pytest.mark.parametrize("closed", [("Q1",), ("Q2",), ()], ids=["heating", "monitoring", "off"])
def test_a_picofarad_to_the_mains_gives_about_a_microvolt(frequency, closed):
    def hum(circuit):
        deck = board(15, 1, ("K1", *closed), circuit=circuit) + "Vmains mains 0 dc 0 ac 230\nCstray mains RETURN 1p\n"
        probes = ["mag(v(ain0,ain1))", "mag(v(ain7,ain9))"]
        return spice.run(deck, f"ac lin 1 {frequency} {frequency}", probes)[0, 1:]

    stray = 230 * 2 * np.pi * frequency * 1e-12
    assert all(hum(main_board()) < 0.55 * 14 * stray)
    through_the_fixed_half = main_board()
    tie = through_the_fixed_half["R13"]
    through_the_fixed_half.components["R13"] = replace(tie, nets={"1": "MIDDLE", "2": "GND"})
    assert hum(through_the_fixed_half)[0] == pytest.approx(1250 * stray, rel=0.05)


@pytest.mark.parametrize(
    ("volts", "ohms", "closed"),
    [(0.05, 14, "Q1"), (1, 14, "Q1"), (11, 14, "Q1"), (2, 2, "Q1"), (12, 50, "Q1"), (0.05, 5e4, "Q1"), (10, 14, "Q2")],
)
@pytest.mark.parametrize("cable", [1e-12, 2e-9])
def test_the_drives_loop_is_stable_and_holds_its_setting(volts, ohms, closed, cable):
    deck = board(HIGHEST_BATTERY, volts, ("K1", closed), ohms) + f"Ccable DRIVE RETURN {cable}\n"
    assert settled(deck, "v(drive,return)") == pytest.approx(volts, rel=1e-4)
    gain = "-v(feedback,return)/v(xu4.probe,return)"
    _, size, phase = spice.run(deck, "ac dec 30 10 100Meg", [f"mag(0{gain})", f"cph(0{gain})"], {"loop": 1}).T
    assert size[0] > 1000 and size[-1] < 1
    crossing = np.flatnonzero(size > 1)[-1] + 1
    margin = 180 + np.degrees(phase[: crossing + 1])
    # It must also hold when the gain falls, as it does while the supply rises.
    assert margin[-1] > 55 and margin.min() > 20


def plugged_in(volts, circuit=None, henries=2e-6, esr=0.36):
    """Two metres of lead, from a battery with next to no resistance. The peak, and the fuse's A²s."""
    deck = spice.cards(circuit or main_board(), ["battery"], esr=esr)
    deck += f"Vcell cell 0 pwl(0 0 1u 0 1.01u {volts})\nRcell cell lead 0.03\nLlead lead BATTERY {henries}\n"
    time, rail, current = spice.run(deck + "Vreturn RETURN 0 0\n", "tran 0.1u 200u", ["v(v15)", "i(vcell)"]).T
    return rail.max(), np.trapezoid(current**2, time)


@pytest.mark.parametrize("henries", [0.2e-6, 2e-6])
@pytest.mark.parametrize("esr", [0.15, 0.36, 1.5], ids=["hot", "rated", "cold"])
def test_plugging_the_battery_in_harms_nothing(henries, esr):
    peak, melting = plugged_in(HIGHEST_BATTERY, henries=henries, esr=esr)
    # Q1 and Q2 bear 30 V, and all else more. The fuse melts at about 0.13 A²s.
    assert 16 < peak < 24
    assert melting < 0.13 / 4


def test_without_its_electrolytic_the_supply_rings():
    assert plugged_in(HIGHEST_BATTERY, altered(removed=["C22"]))[0] > 28


@pytest.mark.parametrize("closed", [(), CLOSED])
def test_a_reversed_battery_heats_nothing(closed):
    across, rail = settled(board(-HIGHEST_BATTERY, 0, closed), "v(high,low)", "v(v15,return)")
    assert across**2 / 14 < 1e-6
    assert rail > -2.5


def test_without_its_diode_a_reversed_battery_passes_the_open_switch():
    [across] = settled(board(-15, 0, ["K1"], circuit=altered(shorted=["D3"], removed=["U4"])), "v(high,low)")
    assert across**2 / 14 > 2.5


@pytest.mark.parametrize("celsius", [0, 27, 70])
def test_the_current_is_limited_just_above_what_the_guard_allows(celsius):
    def current(volts, circuit=None):
        deck = board(HIGHEST_BATTERY, volts, ohms=3, circuit=circuit)
        return settled(deck, "v(top,a)", temp=celsius)[0] / 3

    allowed = BOARD["limits"]["current"]
    assert current(6.13 * allowed) == pytest.approx(allowed, rel=1e-3)
    assert allowed < current(12.5) < 0.85
    assert current(12.5, altered(removed=["Q4"])) > 1.5


def test_the_pass_transistor_stays_cool_enough_at_the_most_current_that_is_allowed():
    allowed = BOARD["limits"]["current"]
    [across] = settled(board(HIGHEST_BATTERY, 4.13 * allowed, ohms=2), "v(rail,emitter)")
    # In K/W: the junction to the case, the paste, and the heat sink. The box is at 50 °C, and 150 °C is allowed.
    assert 50 + across * allowed * (1.92 + 0.5 + 7) < 125


def test_a_flat_battery_still_gives_two_watts():
    volts = (2 / 14) ** 0.5 * 28.13
    assert settled(board(LOWEST_BATTERY, volts), "v(drive,return)") == pytest.approx(volts, rel=1e-4)


@pytest.mark.parametrize("closed", [("K1",), ("Q1",)], ids=["the switch", "the relay"])
def test_either_cut_off_alone_stops_the_heating(closed):
    [across] = settled(board(HIGHEST_BATTERY, 12.5, closed), "v(high,low)")
    assert across**2 / 14 < 1e-5


def most_input_current(broken, circuit=None, sensor=14.0):
    deck = board(HIGHEST_BATTERY, 12.5, circuit=circuit, broken=broken, sensor=sensor)
    return max(abs(settled(deck, *(f"i(vain{name})" for name in (*range(10), "com")))))


@pytest.mark.parametrize("broken", ["J1 F+", "J1 S+", "J1 S-", "J1 F-", "J2 I+", "J2 S+", "J2 S-", "J2 I-", ""])
def test_no_broken_wire_puts_more_than_the_datasheets_10_ma_into_an_input(broken):
    assert most_input_current(broken, sensor=14.0 if broken else spice.OPEN) < 10e-3


def test_without_its_clamp_a_broken_lead_would():
    assert most_input_current("J2 I+", altered(removed=["D1", "D2"])) > 10e-3
