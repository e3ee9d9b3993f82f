"""One curve, in seeded mixes of layout, unit and clock, gives the clean file's result or a refusal, never another."""

import functools
import random

import numpy as np
import pytest

import heatpulse
from heatpulse_hil.specimens import MATERIALS
from support.curves import noisy, plant_rise
from support.layouts import INSTRUMENTS, moments, saved, step, table

# Each with its size and its zero, from kelvin. The last are not known to the reader.
UNITS = {"K": (1, 0), "mK": (1e3, 0), "degC": (1, -273.15), "degF": (1.8, -459.67), "Fahrenheit": (1.8, -459.67)}
UNITS |= {"Rankine": (1.8, 0), "counts": (16, 0), "cK": (100, 0)}


def on_clock(form):
    return lambda times: ([], "Time", [f"{when:{form}}" for when in moments(times)])


# Each gives lines above the table, a heading, and the cells.
CLOCKS = {
    "seconds": lambda times: ([], "Time (s)", times.tolist()),
    "milliseconds": lambda times: ([], "t [ms]", (times * 1e3).tolist()),
    "bare milliseconds": lambda times: ([], "time", (times * 1e3).round().tolist()),
    "minutes": lambda times: ([], "time_min", (times / 60).tolist()),
    "minutes, said above": lambda times: (["Time in minutes"], "Time", (times / 60).tolist()),
    "uptime": lambda times: ([], "Time (s)", (times + 81_234.5).tolist()),
    "serial dates": lambda times: ([], "Time", [f"{45_323.25 + time / 86_400:.11f}" for time in times]),
    "counted": lambda times: ([], "Sample", list(range(len(times)))),
    "counted, with an interval": lambda times: ([f"Interval: {step(times):g} s"], "X", list(range(len(times)))),
    "counted, with a rate": lambda times: ([f"fs = {1 / step(times):g} Hz"], "Time", list(range(len(times)))),
    "time of day": on_clock("%H:%M:%S.%f"),
    "to the second": on_clock("%H:%M:%S"),
    "to the minute": on_clock("%H:%M"),
    "minutes and seconds": on_clock("%M:%S.%f"),
    "day first": on_clock("%d.%m.%Y %H:%M:%S.%f"),
    "month first": on_clock("%m/%d/%y %I:%M:%S.%f %p"),
    "a date, to the minute": on_clock("%Y-%m-%d %H:%M"),
    "ISO": on_clock("%Y-%m-%dT%H:%M:%S.%fZ"),
}
# Where a general table has its unit: lines above, the heading, a row below it, each cell, and lines below.
PLACES = {
    "heading": lambda unit: ([], f"Temperature ({unit})", None, "{:.12g}", []),
    "suffix": lambda unit: ([], f"temp_{unit}", None, "{:.12g}", []),
    "row": lambda unit: ([], "Temperature", unit, "{:.12g}", []),
    "cells": lambda unit: ([], "Temperature", None, "{:.12g} " + unit, []),
    "setting": lambda unit: ([f"Y Unit: {unit}"], "Temperature", None, "{:.12g}", []),
    "comment": lambda unit: ([f"# units = {unit}"], "T", None, "{:.12g}", []),
    "footer": lambda unit: ([], "Temperature", None, "{:.12g}", [f"Units: {unit}"]),
}


@functools.cache
def curve(interval):
    """A baseline, the heating, and the cooling. Only 0.2 s between rows gives a real material's."""
    times, glass = np.arange(-39, 261) * 0.2, MATERIALS["glass"]
    rises = plant_rise(np.maximum(times, 0), glass, 0.15) - plant_rise(np.maximum(times - 40, 0), glass, 0.15)
    return np.round(times * interval / 0.2, 9), 295.15 + noisy(rises)


def mix(seed, interval=None):
    """What it is, the curve, and the file."""
    choose = random.Random(seed).choice
    unit, (times, kelvins) = choose(list(UNITS)), curve(interval or choose([0.2, 1, 60]))
    values = kelvins * UNITS[unit][0] + UNITS[unit][1]
    if choose([True, False, False]):
        name = choose(list(INSTRUMENTS))
        return (name, unit), times, kelvins, INSTRUMENTS[name](times, values[:, None], unit)
    clock, place, separator = choose(list(CLOCKS)), choose(list(PLACES)), choose(",;\t")
    (first, axis, stamps), (above, heading, below, form, footer) = CLOCKS[clock](times), PLACES[place](unit)
    rows = [[axis, heading], *([["", below]] if below else []), *zip(stamps, map(form.format, values), strict=True)]
    content = table([*([line] for line in first + above), *rows, *([line] for line in footer)], separator)
    return (clock, place, unit), times, kelvins, content.encode(choose(["utf-8", "utf-16"]))


@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 500), marks=pytest.mark.campaign)], ids=str)
def test_each_mix_gives_the_curve_or_a_refusal(tmp_path, seeds):
    read = 0
    for seed in seeds:
        what, times, kelvins, content = mix(seed)
        try:
            (data,) = heatpulse.read("tps", saved(tmp_path, content))
        except heatpulse.InputError:
            continue
        read += 1
        assert data.x - data.x[0] == pytest.approx(times - times[0], rel=1e-4), (seed, what)
        assert data.y - data.y[0] == pytest.approx(kelvins - kelvins[0], abs=1e-6), (seed, what)
    # A reader that refused everything would pass the rest.
    assert read > len(seeds) / 4


@pytest.mark.campaign
def test_each_mix_gives_the_clean_result_or_a_refusal(tmp_path):
    def fit(content):
        return heatpulse.fit_file("tps", saved(tmp_path, content), power=0.15, sensor="5501")[0]

    clean = fit(table([["time_s", "temperature_K"], *np.column_stack(curve(0.2)).tolist()])).results
    assert clean["conductivity"].value == pytest.approx(MATERIALS["glass"].conductivity, rel=0.003)
    fitted = 0
    for seed in range(1000, 1080):
        what, _, _, content = mix(seed, 0.2)
        if not isinstance(result := fit(content), heatpulse.InputError):
            fitted += 1
            for name in ("conductivity", "diffusivity"):
                assert result.results[name].value == pytest.approx(clean[name].value, abs=clean[name].u), (seed, what)
    assert fitted > 25
