"""The Python interface keeps its names, signatures, fields and errors. Any of them may be added to."""

import dataclasses
import typing

import numpy as np
import pytest

import heatpulse
from promises.cases import FILES, METHODS, released
from promises.surfaces import fields_of, signature_of

PYTHON = released("python")


def test_the_public_names():
    assert set(PYTHON["names"]) <= set(heatpulse.__all__) <= set(dir(heatpulse))
    assert set(METHODS) <= set(typing.get_args(heatpulse.Method))
    assert isinstance(heatpulse.__version__, str)


@pytest.mark.parametrize("name", PYTHON["signatures"])
def test_a_released_call_still_binds(name):
    then, now = PYTHON["signatures"][name], signature_of(name)
    assert _by_place(now)[: len(_by_place(then))] == _by_place(then)
    assert _by_keyword(then) <= _by_keyword(now)
    assert _needed(now) <= _needed(then)


@pytest.mark.parametrize("name", PYTHON["fields"])
def test_the_fields_keep_their_order(name):
    assert fields_of(name)[: len(PYTHON["fields"][name])] == PYTHON["fields"][name]


def test_a_result_is_built_by_place_compared_and_replaced():
    estimate, check = heatpulse.Estimate(0.2, 0.001, "W/(m K)"), heatpulse.Check("drift", "warning", "it drifts")
    result = heatpulse.Result("tps", "iso", "run", {"conductivity": estimate}, (1.0, np.inf), [check])
    assert (result.valid, result.level, result.iso, result.budget) == (True, "warning", None, {})
    expected = {
        "method": "tps",
        "model": "iso",
        "run": "run",
        "window": [1.0, None],
        "parameters": {},
        "fit": {},
        "emulated": False,
        "valid": True,
    }
    written = result.to_json()
    assert written.items() >= expected.items()
    assert written["results"]["conductivity"].items() >= {"value": 0.2, "u": 0.001, "unit": "W/(m K)"}.items()
    assert written["checks"][0].items() >= {"name": "drift", "level": "warning", "message": "it drifts"}.items()
    failed = dataclasses.replace(result, checks=[dataclasses.replace(check, level="failed")])
    assert (failed.valid, failed.level) == (False, "failed")
    assert failed != result == dataclasses.replace(result)
    assert len({estimate, heatpulse.Estimate(0.2, 0.001, "W/(m K)"), check}) == 2


def test_data_is_built_by_place():
    data = heatpulse.Data("run", "tps", np.arange(3.0), np.ones(3))
    assert (data.name, data.method, data.x[-1], data.y[-1], data.parameters) == ("run", "tps", 2, 1, {})


def test_the_parts_of_a_fitted_result_are_attributes():
    (result,) = heatpulse.fit_file("tps", FILES / "tps.hp")
    budget, (trace, *_) = result.budget["conductivity"], result.traces
    assert budget.u >= budget.terms[budget.largest] > 0
    assert result.acquisition.samples > result.acquisition.lost == 0
    assert isinstance(result.iso, heatpulse.Result) and isinstance(
        result.iso.results["diffusivity"], heatpulse.Estimate
    )
    assert isinstance(result.window, tuple) and isinstance(result.checks[0], heatpulse.Check)
    assert (trace.unit, trace.axis, trace.axis_unit) == ("K", "time", "s") and trace.quantity
    assert trace.x.shape == trace.measured.shape == trace.fitted.shape
    spread = heatpulse.fit_file("tps", FILES / "tps-series.hp")[-1].repeats["conductivity"]
    assert (spread.count, spread.unit) == (2, "W/(m K)") and spread.mean > spread.deviation


def test_the_kinds_of_error():
    general, bad_input, fault = heatpulse.HeatpulseError, heatpulse.InputError, heatpulse.InstrumentError
    assert issubclass(general, Exception) and issubclass(bad_input, general) and issubclass(fault, general)
    assert not issubclass(bad_input, fault) and not issubclass(fault, bad_input)
    assert (general.exit_status, bad_input.exit_status, fault.exit_status) == (2, 2, 3)
    assert str(bad_input("the cause")) == "the cause"


def _by_place(signature):
    """The name of *paths is no part of a call."""
    return ["*" if kind == "VAR_POSITIONAL" else name for name, kind, _ in signature if "POSITIONAL" in kind]


def _by_keyword(signature):
    """**parameters may be spelled out; test_python_calls.py tries each of them."""
    return {name for name, kind, _ in signature if kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")}


def _needed(signature):
    return {name for name, _, is_needed in signature if is_needed}
