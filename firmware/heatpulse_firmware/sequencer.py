"""Runs one program, step by step, and ends it safely whatever happens."""

import gc
from time import ticks_diff, ticks_ms

from heatpulse_firmware.errors import Fault
from heatpulse_firmware.guard import Guard
from heatpulse_firmware.hardware import Hardware
from heatpulse_firmware.reporter import Reporter
from heatpulse_firmware.sampling import Sample, Settle
from heatpulse_firmware.steps import Drive, Move, Step, Wait
from heatpulse_protocol.program import walk

_PROGRESS_MS = 250


class Sequencer:
    def __init__(self, program: dict, board: dict, hardware: Hardware, reporter: Reporter) -> None:
        self.running = True
        self._board = board
        self._hardware = hardware
        self._reporter = reporter
        self._guard = Guard(board, program)
        self._steps = walk(program["steps"])
        self._step: Step | None = None
        self._reported = ticks_ms()

    @property
    def rest_ms(self) -> int:
        return self._step.rest_ms if self._step else 0

    def poll(self) -> None:
        if self._step is None:
            self._begin_step()
        elif self._step.poll():
            self._end_step()
        elif ticks_diff(ticks_ms(), self._reported) >= _PROGRESS_MS and not self._reporter.backlog():
            self._report_progress()

    def end(self, outcome: str, error: "BaseException | None" = None) -> None:
        if error is not None:
            # Before anything that could allocate or fail.
            self._hardware.halt()
        self.running = False
        try:
            self._end_step()
        finally:
            self._hardware.make_safe()
            if isinstance(error, Fault):
                self._reporter.end(outcome, error.code, error.detail)
            elif error is not None:
                self._reporter.end(outcome, "exception", f"the firmware raised {type(error).__name__}: {error}")
            else:
                self._reporter.end(outcome, None, None)

    def _begin_step(self) -> None:
        if self._reporter.step < 0:
            self._hardware.dac.prepare()
            self._hardware.converter.prepare()
        step = next(self._steps, None)
        if step is None:
            self.end("complete")
            return
        # A collection now is one that will not fall into the step.
        gc.collect()
        self._reporter.next_step()
        self._step = self._build(step)
        self._step.start()
        self._report_progress()

    def _end_step(self) -> None:
        step, self._step = self._step, None
        if step is not None:
            self._reporter.step_end(step.finish())

    def _report_progress(self) -> None:
        self._reported = ticks_ms()
        self._reporter.progress()

    def _build(self, step: dict) -> Step:
        op, hardware = step["op"], self._hardware
        if op == "drive":
            return Drive(step["volts"], hardware.dac, self._board["drive"]["settling_time"])
        if op == "wait":
            return Wait(step["duration_ms"])
        if op == "move":
            return Move(step["by"], step["rate"], hardware.stage)
        return (Settle if op == "settle" else Sample)(step, hardware, self._reporter, self._guard)
