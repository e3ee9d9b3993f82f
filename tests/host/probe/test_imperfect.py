"""Each flaw of a real scan is corrected from the data, or the result is not valid."""

from dataclasses import replace

import numpy as np
import pytest
from imperfect_probe import scan

from heatpulse.errors import InputError
from heatpulse.methods.probe.analysis import analyse, corrected_positions
from heatpulse.methods.probe.model import Profile, Response, Setup
from heatpulse.methods.probe.passes import travels
from heatpulse_hil.plants.probe import FURNACES
from support.command import heatpulse, levels, value
from support.thermocouple_runs import probe_profile

GERMANIUM = FURNACES["germanium"]
UP = np.linspace(0.02, 0.06, 81)
long = pytest.mark.campaign


def assert_found(result, correction, within=1.5e-4):
    assert result.valid
    assert result.results["interface"].value == pytest.approx(0.04, abs=within)
    assert correction in next(check.message for check in result.checks if check.name == "corrections")


def travelling(path, trail):
    readings = scan(replace(GERMANIUM, start=path[0]), path, trail)
    return Profile("scan", path, readings + np.random.default_rng(0).normal(0, 0.01, len(path)), Setup("cold"))


@pytest.mark.parametrize(
    ("flaws", "correction"),
    [
        ({"cold_zone": 0.018, "rounding": 5e-4}, "memory"),
        ({"fade": 0.08}, "curved"),
        pytest.param({"hum": 0.05}, "no bend", marks=long),
    ],
    ids=str,
)
def test_a_furnace_that_is_not_two_straight_lines(flaws, correction):
    assert_found(analyse([probe_profile(replace(GERMANIUM, **flaws))]), correction)


@pytest.mark.parametrize(
    "bends",
    [
        {"hot_zone": 0.045, "rounding": 0.012},
        pytest.param({"cold_zone": 0.03, "hot_zone": 0.055, "rounding": 4e-3}, marks=long),
        pytest.param({"hot_zone": 0.042, "rounding": 1e-4}, marks=long),
    ],
    ids=str,
)
def test_a_furnace_s_own_bend_is_no_interface(bends):
    result = analyse([probe_profile(replace(GERMANIUM, hot_gradient=2000.0, **bends))])
    assert levels(result.to_json())["break"] == "failed"


def test_a_break_far_from_the_melting_point_is_no_interface():
    profile = probe_profile(GERMANIUM, count=41)
    near, far = (analyse([replace(profile, setup=Setup("cold", melting_point=kelvin))]) for kelvin in (1211, 1240))
    assert [levels(one.to_json())["melting_point"] for one in (near, far)] == ["ok", "failed"]


def test_two_probes_get_an_offset_each():
    result = analyse([probe_profile(GERMANIUM), probe_profile(replace(GERMANIUM, from_cold=False, offset=5e-3), 1)])
    assert_found(result, "different offsets")
    assert [result.results[name].value for name in ("offset", "second_offset")] == pytest.approx([3e-3, 5e-3], rel=0.04)


def test_up_and_back_without_stopping():
    profile = travelling(np.append(UP, UP[::-1]), 8e-4)
    assert_found(result := analyse([profile]), "trail")
    assert result.fit["trail"] == pytest.approx(8e-4, rel=0.05)
    solid = (profile.positions > 0.026) & (profile.positions < 0.032)
    true = GERMANIUM.melting_point + 2000 * (corrected_positions([profile], result) - 0.04)
    assert true[solid] == pytest.approx(profile.temperatures[solid], abs=0.3)


@long
@pytest.mark.parametrize("trail", [None, 8e-4])
@pytest.mark.parametrize("path", [UP, UP[::-1]], ids=["up", "down"])
def test_one_pass_without_stopping(path, trail):
    result = analyse([replace(travelling(path, 8e-4), setup=Setup("cold", trail=trail))])
    assert_found(result, "trail", 2e-4)


def test_passes_are_told_from_jitter_and_from_rows_in_no_order():
    random = np.random.default_rng(0)
    assert [travel for _, travel in travels(np.append(UP, UP[::-1]) + random.normal(0, 3e-4, 162))] == [1, -1]
    assert travels(random.permutation(UP)) == [(slice(None), 0)]


@pytest.mark.parametrize("given", [None, pytest.param(2.0, marks=long)])
def test_a_thermocouple_that_goes_through_with_unlike_legs(given):
    profile = probe_profile(replace(GERMANIUM, leg_ratio=2.0))
    result = analyse([replace(profile, setup=Setup("both", leg_ratio=given))])
    assert_found(result, "")
    legs = Response.of_legs(3e-3 * 2**0.25, -3e-3 / 2**0.25)
    assert result.results["uncorrected_interface"].value == pytest.approx(0.04 + legs.shift, abs=1e-4)


def test_legs_are_only_for_one_that_goes_through():
    with pytest.raises(InputError, match="--from both"):
        Setup("cold", leg_ratio=2.0)


@long
@pytest.mark.parametrize(
    ("specimen", "flags", "points"),
    [
        ("germanium,lag=1s,fade=0.1", "--back", 61),
        ("germanium,cold_zone=24mm,leg_ratio=2,hum=0.02K", "--from both", 31),
    ],
)
def test_through_the_firmware(specimen, flags, points, tmp_path):
    coarse = ["--start", "26mm", "--end", "56mm", "--step", "1mm", "--dwell", 1, "--out", tmp_path / "run.hp"]
    result = heatpulse("measure", "probe", "--emulate", specimen, *flags.split(), *coarse, "--json").json
    assert result["valid"] and result["fit"]["points"] == points
    assert value(result, "interface") == pytest.approx(0.04, abs=3e-4)
