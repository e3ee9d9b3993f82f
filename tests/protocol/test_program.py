import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatpulse_protocol.board import BOARD
from heatpulse_protocol.program import ProgramError, check, walk

ADC1 = {"channel": "bridge", "rate": 20, "gain": 32}
ADC2 = {"channel": "supply", "rate": 10, "gain": 8}
HEAT = {"op": "sample", "duration_ms": 1000, "output": "heater", "adc1": ADC1, "adc2": ADC2}
WAIT = {"op": "wait", "duration_ms": 5}


def repeat(count, *steps):
    return {"op": "repeat", "count": count, "steps": list(steps)}


def test_repeats_unroll_in_order():
    steps = check({"steps": [repeat(2, WAIT, repeat(2, HEAT))]}, BOARD)["steps"]
    assert list(walk(steps)) == [WAIT, HEAT, HEAT] * 2


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([], "not empty"),
        ([{"op": "explode"}], "op is explode"),
        ([{"op": "drive", "volts": 12.0}, HEAT], "could give 2.57 W; the limit is 2.5 W"),
        ([repeat(2, HEAT, {"op": "drive", "volts": 12.0})], "could give"),
        ([{"op": "drive", "volts": float("nan")}], "volts is nan"),
        ([repeat(3601, HEAT)], "on for 3601 s; the limit is 3600 s"),
        ([HEAT | {"output": "auxiliary", "duration_ms": 601_000}], "the limit is 600 s"),
        ([HEAT | {"adc1": ADC1 | {"channel": "emf"}}], "the heater needs bridge and supply"),
        ([HEAT | {"adc1": ADC1 | {"rate": 10}}], "needs 20 samples a second"),
        ([HEAT | {"adc1": ADC1 | {"order": 4}}], "needs 20 samples a second"),
        ([WAIT, HEAT | {"adc1": ADC1 | {"gain": 64}}], "step 1: gain is 64; it must be one of 1, 2, 4, 8, 16, 32"),
        ([HEAT | {"adc2": ADC2 | {"rate": 100}}], "same rate or faster"),
        ([HEAT | {"off_ms": 2000}], "off_ms is 2000"),
        ([HEAT | {"of_ms": 20}], "no field of_ms"),
        ([{"op": "sample", "duration_ms": 5, "output": "auxiliary"}], "nothing is sampled"),
        ([repeat(3, {"op": "move", "by": 9000, "rate": 100})], "stage would pass its limit"),
        ([repeat(1000, repeat(1000, WAIT))], "exceed the limit"),
    ],
)
def test_refusals_name_the_cause(steps, words):
    with pytest.raises(ProgramError, match=words):
        check({"steps": steps}, BOARD)


@pytest.mark.parametrize("limits", [{"power": 3}, {"rise": 51}, {"temperature": 500}, {"heater_time": 1e6}])
def test_a_program_cannot_loosen_a_limit(limits):
    with pytest.raises(ProgramError):
        check({"steps": [HEAT], "limits": limits}, BOARD)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-5, 5000) | st.floats() | st.sampled_from(["heater", "tc0", "sample"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["rate", "tc0", "op"]), inner),
    max_leaves=4,
)


@given(st.sampled_from([*HEAT, "on_ms", "thermocouples", "test_level"]), JUNK)
def test_junk_in_any_field_is_refused_or_runnable(field, junk):
    with contextlib.suppress(ProgramError):
        (step,) = check({"steps": [HEAT | {field: junk}]}, BOARD)["steps"]
        assert isinstance(step["duration_ms"], int)
        assert step["output"] == "heater"
        assert step["adc1"] == ADC1
