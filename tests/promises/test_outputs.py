"""What the release stored still opens, and the commands still print what it printed."""

import tomllib

import pytest

from promises import cases
from promises.cases import FILES, METHODS, printed, released
from promises.comparing import assert_same_fit, assert_same_scale, assert_same_shape, near


@pytest.mark.parametrize("name", cases.FITS)
def test_fit(name):
    for now, then in zip(printed(cases.FITS[name]), released("fits")[name], strict=True):
        assert_same_fit(now, then)


@pytest.mark.parametrize("method", METHODS)
def test_plan(method):
    assert_same_scale(printed(cases.PLANS[method]), released("plans")[method])


def test_measure(tmp_path):
    """It prints what `fit` does for its record, so the quickest method stands for all."""
    assert_same_shape(cases.measured("thermoelement", tmp_path / "run.hp"), released("fits")["thermoelement.hp"])


@pytest.mark.parametrize("method", METHODS)
def test_export(method):
    now, then = cases.exported(method), released("exports")[method]
    assert now["rows"] == then["rows"]
    assert list(now["ranges"])[: len(then["ranges"])] == list(then["ranges"])
    for heading, (low, high) in then["ranges"].items():
        assert now["ranges"][heading] == pytest.approx([low, high], rel=1e-3, abs=0.01 * (high - low)), heading
    for flag, text in then["flags"].items():
        assert _values(now["flags"][flag]) == [near(value, 0.01) for value in _values(text)], flag


@pytest.mark.parametrize("method", METHODS)
def test_a_mission_with_every_released_key_passes_its_check(method):
    steps = tomllib.loads((FILES / f"{method}.toml").read_text("utf-8"))["step"]
    assert {key.replace("-", "_") for step in steps for key in step} >= set(released("mission-keys")[method])
    (now,), (then,) = printed(cases.MISSIONS[method]), released("missions")[method]
    assert_same_scale(now, then)
    assert (now["name"], now["runs"]) == (then["name"], then["runs"])


@pytest.mark.parametrize("name", cases.OTHERS)
def test_board_and_flight_commands(name):
    assert_same_shape(printed(cases.OTHERS[name]), released("others")[name])


def _values(text):
    return [word if word.isalpha() else float(word) for word in text.split(",")]
