"""A heater's volts as the signal, and where in a log the heating begins and ends."""

import functools

import numpy as np
import pytest

from heatpulse import read
from heatpulse.arrays import ClockTimes
from heatpulse.fitting.onset import find_end
from heatpulse_hil.plants.fibre import FIBRES
from heatpulse_hil.specimens import MATERIALS
from support import layouts
from support.command import heatpulse, levels, value
from support.curves import driven_rise, noisy, plant_rise
from support.layouts import saved, table
from support.samples import sample
from support.step_runs import fibre_trial

FIBRE, CURRENT = FIBRES["carbon"], 1e-4
MOUNTING = f"--length {FIBRE.length} --diameter {FIBRE.diameter} --slope={FIBRE.slope} --emissivity {FIBRE.emissivity}"


@functools.cache
def heated(source=None, count=200):
    curve, _ = fibre_trial(FIBRE, CURRENT, count=count, source=source)
    amperes = CURRENT * ((FIBRE.resistance + source) / (curve.values + source) if source else np.ones(count))
    return curve.times, noisy(curve.values, 1e-3), amperes


def fit_fibre(tmp_path, content, *flags):
    return heatpulse(
        "fit", "fibre", saved(tmp_path, content), *MOUNTING.split(), "--radiation", "exact", *flags, "--json"
    )


def columns(header, *values):
    return table([header.split(","), *np.column_stack(values).tolist()])


def assert_fibre(done, within=0.002):
    assert done.status == 0, done.out + done.err
    assert value(done.json, "conductivity") == pytest.approx(FIBRE.conductivity, rel=within)
    assert value(done.json, "diffusivity") == pytest.approx(FIBRE.diffusivity, rel=2 * within)


def test_volts_at_a_known_current(tmp_path):
    times, ohms, _ = heated()
    content = columns("t (s),CH1 (mV)", times, -ohms * CURRENT * 1e3)
    assert_fibre(fit_fibre(tmp_path, content, "--current", CURRENT))
    assert "--current" in fit_fibre(tmp_path, content).err


def test_volts_with_no_unit_are_not_taken_for_ohms(tmp_path):
    times, ohms, _ = heated()
    content = table(np.column_stack([times, ohms * CURRENT]).tolist())
    assert "--units s,V" in fit_fibre(tmp_path, content, "--current", CURRENT).err
    assert_fibre(fit_fibre(tmp_path, content, "--current", CURRENT, "--units", "s,V"))


@pytest.mark.parametrize("source", [None, 1e-3, 2000])
def test_volts_and_amperes_give_the_drive_too(tmp_path, source):
    times, ohms, amperes = heated(source)
    done = fit_fibre(tmp_path, columns("t (s),I (uA),U (V)", times, amperes * 1e6, ohms * amperes))
    assert_fibre(done)
    assert (done.json["parameters"]["source_resistance"] or 0) == pytest.approx(source or 0, abs=20)


def test_volts_from_a_source_with_a_resistance(tmp_path):
    times, ohms, amperes = heated(2000)
    content = columns("t (s),U (V)", times, ohms * amperes)
    assert_fibre(fit_fibre(tmp_path, content, "--current", CURRENT, "--source-resistance", 2000))


def test_a_current_that_contradicts_the_table_or_wanders(tmp_path):
    times, ohms, amperes = heated()
    content = columns("t (s),U (V),I (A)", times, ohms * amperes, amperes)
    assert "but the table's is 0.1 mA" in fit_fibre(tmp_path, content, "--current", 2 * CURRENT).err
    amperes = amperes * np.linspace(1, 1.05, len(times)) ** 2
    content = columns("t (s),U (V),I (A)", times, ohms * amperes, amperes)
    assert levels(fit_fibre(tmp_path, content).json)["current"] == "failed"


def switched(count, idle=0.0):
    """Half a sample off the switch, with 30 rows before it and 30 after the drive is off again."""
    times, ohms, amperes = (one[::2] for one in heated(count=2 * count))
    times = times[0] + np.arange(-30, count + 30) * (times[1] - times[0])
    amperes = np.pad(amperes, 30, constant_values=idle)
    return times, noisy(np.pad(ohms, 30, constant_values=FIBRE.resistance) * amperes, 1e-9), amperes


def test_a_trace_from_before_the_switch_to_after_it(tmp_path):
    times, volts, _ = switched(200)
    # The meter's reading at each switch is of both sides.
    volts[[30, -31]] *= 0.7
    done = fit_fibre(tmp_path, layouts.tektronix_beside(times, volts[:, None], "V"), "--current", CURRENT)
    assert_fibre(done)
    assert levels(done.json)["switch_off"] == "ok"


def test_a_current_that_is_only_a_setting_does_not_hide_the_switch(tmp_path):
    times, volts, _ = switched(200)
    assert_fibre(fit_fibre(tmp_path, layouts.keithley(times, volts[:, None], "Volt DC", source=CURRENT)))


@pytest.mark.campaign
@pytest.mark.parametrize(("count", "idle", "is_timed"), [(100, 0, False), (2000, 0, True), (100, CURRENT / 30, True)])
def test_a_switch_on_a_loggers_clock_is_timed_only_if_it_can_be(tmp_path, count, idle, is_timed):
    times, volts, amperes = switched(count, idle)
    content = columns("t (s),U (V),I (A)", times + 500, volts, amperes)
    done = fit_fibre(tmp_path, content)
    if not is_timed:
        assert "too rough" in done.err
        done = fit_fibre(tmp_path, content, "--start", 500)
    assert_fibre(done)


@pytest.mark.parametrize("start", [0, 812.4])
def test_a_start_on_an_uptime_is_from_the_first_row_or_on_that_clock(tmp_path, start):
    times, ohms, _ = heated()
    content = columns("t (s),R (ohm)", np.append(0, times) + 812.4, np.append(FIBRE.resistance, ohms))
    assert_fibre(fit_fibre(tmp_path, content, "--current", CURRENT, "--start", start))


def test_a_late_stretch_keeps_its_own_zero(tmp_path):
    times = np.linspace(25, 40, 100)
    content = columns("t (s),T (K)", times, noisy(plant_rise(times, MATERIALS["glass"], 0.15)))
    assert sample("tps").fit(saved(tmp_path, content), "--start", 0).json["window"][0] >= 25


@pytest.mark.parametrize("given", ["a column", "a flag"])
def test_a_plane_source_on_a_source_meter_has_its_power_at_each_moment(tmp_path, given):
    glass, times, amperes = MATERIALS["glass"], np.arange(1, 201) * 0.2, 0.2
    ohms = 13 * (1 + 0.0048 * noisy(driven_rise(times, glass, lambda rise: amperes**2 * 13 * (1 + 0.0048 * rise))))
    content = columns("t (s),U (V),I (A)", times, ohms * amperes, amperes + 0 * times)
    flags = ["--sensor", 5501, "--tcr", 0.0048, "--resistance", 13, "--json"]
    if given == "a flag":
        content, flags = columns("t (s),U (V)", times, ohms * amperes), [*flags, "--current", amperes]
    done = heatpulse("fit", "tps", path := saved(tmp_path, content), *flags)
    assert value(done.json, "conductivity") == pytest.approx(glass.conductivity, rel=0.002)
    assert value(done.json, "diffusivity") == pytest.approx(glass.diffusivity, rel=0.005)
    assert "but the current gives" in heatpulse("fit", "tps", path, *flags, "--power", 0.3).err
    assert "--tcr" in heatpulse("fit", "tps", path, "--sensor", 5501, "--power", 0.5).err


SHAPES = {"root": np.sqrt, "settling": lambda t: -np.expm1(-8 * t), "falling": lambda t: np.expm1(-8 * t)}
SHAPES["the other way at first"] = lambda t: 0.7 * np.expm1(-60 * t) - 1.7 * np.expm1(-8 * t)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("count", "noise"), [(200, 1e-5), (200, 3e-3), (20_000, 1e-2)])
@pytest.mark.parametrize(("before", "after"), [(0, 0.1), (0, 0.5), (0.3, 3)])
def test_the_end_of_the_heating_is_found(shape, count, noise, before, after):
    times = np.arange(1 - before * count, (1 + after) * count) / count
    rise = SHAPES[shape](np.maximum(times, 0)) - SHAPES[shape](np.maximum(times - 1.001, 0))
    assert 0.9 < times[find_end(times, noisy(rise, noise)) - 1] <= 1.001


@pytest.mark.parametrize("rows", [1, 2, 4])
def test_even_a_row_or_two_of_cooling_are_found(rows):
    times = np.arange(1, 201 + rows) / 200
    assert 195 < find_end(times, noisy(np.sqrt(times) - np.sqrt(np.maximum(times - 1, 0)))) <= 200


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("flaw", ["none", "drift", "jump", "spike", "hum", "overshoot"])
def test_what_is_no_end_is_left_for_the_checks(shape, flaw):
    times = np.arange(1, 401) / 400
    flaws = {"none": 0, "drift": -0.2 * times, "jump": -0.1 * (times > 0.6), "spike": 0.5 * (times == 0.5)}
    flaws |= {"hum": 0.02 * np.sin(100 * times), "overshoot": 0.8 * np.exp(-8 * times) - 0.8 * np.exp(-80 * times)}
    rise = SHAPES[shape](times)
    assert find_end(times, noisy(rise + np.sign(rise[-1]) * flaws[flaw], 1e-4)) is None


@pytest.mark.parametrize("method", ["tps", "fibre", "thermoelement"])
def test_a_log_that_runs_on_gives_the_heatings_result(tmp_path, method):
    data = sample(method)
    times, values = data.values.T
    cold, count = FIBRE.resistance * (method == "fibre"), len(times) * 3 // 4
    cooled = values - np.append(np.zeros(count), values[: len(times) - count] - cold)
    header = ",".join(f"{name}_{unit}" for name, unit in data.headings)
    whole = data.fit(saved(tmp_path, columns(header, times, cooled))).json
    cut = data.fit(saved(tmp_path, columns(header, times[:count], values[:count]))).json
    assert whole["valid"] and levels(whole)["switch_off"] == "ok"
    assert value(whole, "diffusivity") == pytest.approx(value(cut, "diffusivity"), rel=0.002)


def test_arrays_that_were_read_keep_the_doubt_of_their_start(tmp_path):
    times, volts, amperes = switched(100)
    for shift, is_marked in ((0, False), (-times[0], True)):
        (data,) = read("fibre", saved(tmp_path, columns("t (s),U (V),I (A)", times + shift, volts, amperes)))
        assert (len(data.x), isinstance(data.x, ClockTimes)) == (100, is_marked)
