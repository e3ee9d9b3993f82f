import functools
import json

import numpy as np
import pytest

from heatpulse import InputError, read
from heatpulse.readers import limits
from heatpulse_hil.specimens import MATERIALS
from support.command import heatpulse, levels, value
from support.curves import driven_rise, noisy
from support.layouts import hotb, hotb_step, saved

GLASS, TIMES, POWER = MATERIALS["glass"], np.arange(1, 201) * 0.2, 0.6


@functools.cache
def rises(bridge):
    def read(rise):
        # Nickel's resistance curves upward.
        return rise * (1 + 1.15e-3 * rise)

    def power(rise):
        ohms = 13 * (1 + 0.0048 * read(rise))
        return POWER * ohms / 13 * ((20.6 / (7.6 + ohms)) ** 2 if bridge else 1)

    return noisy(read(driven_rise(TIMES, GLASS, power)))


def step(bridge=True, **settings):
    return hotb_step(TIMES, rises(bridge), POWER, bridge=bridge, **settings)


@pytest.mark.parametrize("bridge", [True, False])
def test_raw_voltages_give_the_rise_the_drift_and_the_power_at_each_moment(tmp_path, bridge):
    result = heatpulse("fit", "tps", saved(tmp_path, hotb(step(bridge, drift=2e-4))), "--json").json
    assert result["valid"] and levels(result)["power"] == "ok"
    assert value(result, "conductivity") == pytest.approx(GLASS.conductivity, rel=0.002)
    assert value(result, "diffusivity") == pytest.approx(GLASS.diffusivity, rel=0.005)
    assert result["fit"]["drift"]["value"] == pytest.approx(2e-4, rel=0.01)
    assert result["parameters"]["temperature"] == pytest.approx(295.15)


def test_another_coefficient_replaces_the_files(tmp_path):
    path = saved(tmp_path, hotb(step().replace("<TCR>0.0048", "<TCR>0.004")))
    result = heatpulse("fit", "tps", path, "--tcr", 0.0048, "--json").json
    assert value(result, "conductivity") == pytest.approx(GLASS.conductivity, rel=0.002)


def test_each_run_that_cannot_be_read_says_why_and_stops_no_other(tmp_path):
    steps = {
        "Slab module": step(name="slab", module="Slab"),
        "has no TCR": step().replace("TCR>", "Other>"),
        "but its bridge's readings give 600 mW": step().replace("<HeatingPower>0.6", "<HeatingPower>0.5"),
        "stopped before its transient": step().replace(">Transient<", ">Balance<"),
        "not a number for each point": step().replace("<double>76.2</double>", ""),
    }
    done = heatpulse("fit", "tps", saved(tmp_path, hotb(*steps.values(), step())), "--model", "iso", "--json")
    assert [words for words in steps if words not in done.err] == []
    assert [json.loads(line)["run"] for line in done.out.splitlines()] == ["run (5)"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (hotb(), "a Hot Disk schedule, with no measurements"),
        (hotb('<ExecutedStep type="ExecutedExperiment"><Data/></ExecutedStep>'), "schedule"),
        (hotb()[:-20], "damaged Hot Disk batch"),
        (
            b'<!DOCTYPE ExperimentBatch [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><ExperimentBatch>&b;</ExperimentBatch>',
            "damaged",
        ),
        (hotb("<a>" * 20_000, "</a>" * 20_000), "schedule"),
    ],
    ids=["no steps", "a step that was not run", "cut short", "entities", "deep"],
)
def test_a_batch_with_nothing_to_fit(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read("tps", saved(tmp_path, content))


def test_another_method_is_told_what_the_file_is(tmp_path):
    with pytest.raises(InputError, match="heatpulse fit tps"):
        read("fibre", saved(tmp_path, hotb(step())))


@pytest.mark.parametrize(("limit", "things"), [("TEXT_BYTES", "bytes"), ("ROWS", "points"), ("CELLS", "tags")])
def test_the_limits_hold(tmp_path, monkeypatch, limit, things):
    monkeypatch.setattr(limits, limit, 150)
    with pytest.raises(InputError, match=f"over 150 {things}"):
        read("tps", saved(tmp_path, hotb(step())))
