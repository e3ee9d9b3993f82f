"""Habits of the chips that their datasheets state, or leave open."""

import math

import numpy as np
import pytest

from heatpulse_hil.faults import Fault, Kind
from heatpulse_hil.programs import sample

READING = {"op": "sample", "duration_ms": 600, "thermocouples": {"tc0": "K"}}


def test_thermocouple_modules_are_clocked_slowly_enough_for_their_level_shifters(emulated):
    _, console = emulated()
    assert console.hello()["chips"]["tc0"] is None


def test_a_thermocouple_over_its_voltage_is_named_although_it_falls_silent(emulated):
    _, console = emulated(Fault(Kind.THERMOCOUPLE_OVERVOLTAGE))
    end = console.run([READING])
    assert (end["fault"], "over or under voltage" in end["detail"]) == ("thermocouple_fault", True)


def test_a_thermocouple_conversion_that_ends_after_its_stop_neither_counts_nor_blocks_the_next(emulated):
    emulator, console = emulated()
    chip, late = emulator.bench.thermocouples["tc0"], []
    deselect = chip.deselect

    def end_it_once_the_result_has_been_read(now):
        if len(chip._received) > 10 and not chip.registers[0] & 0x80 and chip.next_event < math.inf:
            late.append(now)
            chip.convert(now)
        deselect(now)

    chip.deselect = end_it_once_the_result_has_been_read
    assert console.run([READING, READING])["outcome"] == "complete"
    assert late
    assert [step["report"]["tc0"]["taken"] for step in console.named("step_end")] == [5, 5]


def test_a_conversion_that_ends_after_stop1_is_not_the_next_steps_first_sample(emulated):
    emulator, console = emulated()
    console.run([sample(0.25, 10), {"op": "wait", "duration_ms": 100}, sample(0.05, 1200)])
    began = next(message["time"] for message in console.named("progress") if message["step"] == 2)
    times, _ = console.samples(step=2)
    assert times[0] > began
    assert np.diff(times) == pytest.approx(1e6 / 1200 / (1 + emulator.bench.converter.clock_error), abs=1)
