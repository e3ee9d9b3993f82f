"""The main loop: polls the run, takes commands, and feeds the link, the logs and the watchdog."""

import gc
import sys
from time import sleep_ms, ticks_diff, ticks_ms

import micropython
from machine import Timer

from heatpulse_firmware.calibration import Calibration
from heatpulse_firmware.commands import Commands
from heatpulse_firmware.hardware import Hardware
from heatpulse_firmware.link import Link
from heatpulse_firmware.memory import SPOOL, TIGHT, USUAL
from heatpulse_firmware.packing import Packed, unpack
from heatpulse_firmware.reporter import Reporter
from heatpulse_firmware.sequencer import Sequencer
from heatpulse_firmware.watchdog import Watchdog
from heatpulse_protocol import program as programs
from heatpulse_protocol.board import BOARD

_IDLE_MS = 5
_STALL_POLL_MS = 10
_FAREWELL_MS = 200


class Instrument:
    def __init__(self) -> None:
        gc.collect()
        self.link = Link()
        self.board = Packed(BOARD)
        self.hardware = Hardware(BOARD)
        self.chips = self.hardware.survey()
        self.calibration = Calibration()
        self.run: Sequencer | None = None
        # The code and the words of the trip that the guard has latched on.
        self.latch: list[str] | None = None
        self.serving = True
        self.standalone = None
        self._timer: Timer | None = None
        self._commands = Commands(self)

    def serve(self) -> None:
        """Returns to the REPL after a `quit` command."""
        micropython.alloc_emergency_exception_buf(100)
        watchdog = Watchdog()
        try:
            if SPOOL:
                from heatpulse_firmware.standalone.services import Services

                self.standalone = Services(self)
            gc.threshold(USUAL)
            while self.serving:
                if self._turn():
                    watchdog.feed()
            asked = ticks_ms()
            while self.link.backlog() and ticks_diff(ticks_ms(), asked) < _FAREWELL_MS:
                self.link.transmit()
            # After a crash the watchdog stays on, and restarts the firmware.
            watchdog.stop()
        finally:
            self.hardware.make_safe()
            self._forget_run()

    def begin(self, number: int, packed_program: bytes, notes: bytes) -> "tuple[Sequencer, dict]":
        """Returns the run and its program. Raises ValueError to refuse it."""
        board = self.calibration.apply(BOARD)
        program = programs.check(_unpack_tightly(packed_program), board, self.hardware.stage.position)
        if self.latch and any("output" in step or step.get("volts") for step in programs.walk(program["steps"])):
            raise ValueError("the guard is latched, because " + self.latch[1])
        # The program goes back as the bytes that came: a 32-bit float would round its numbers.
        description = {"program": packed_program, "notes": notes, "board": self.board}
        reporter = Reporter(
            self.link, self.hardware.clock, number, dict(description, calibration=self.calibration.text)
        )
        try:
            reporter.header()
        except ValueError:
            raise ValueError("the program and its notes are too long for the run's header frame")
        self.run = Sequencer(program, board, self.hardware, reporter)
        self._timer = Timer(-1, period=_STALL_POLL_MS, mode=Timer.PERIODIC, callback=self._while_writing)
        return self.run, program

    def stop(self) -> None:
        if self.run:
            try:
                self.run.end("stopped")
            finally:
                self._forget_run()

    def poll_run(self) -> None:
        """Whatever has to wait in mid-run calls this meanwhile."""
        self.hardware.clock.update()
        if self.run:
            try:
                self.run.poll()
            except Exception as error:
                self._abort(error)
            if self.run and not self.run.running:
                self._forget_run()

    def _turn(self) -> bool:
        """Returns whether it went well. A loop that only ever fails must starve the watchdog."""
        try:
            self.poll_run()
            self._commands.take(urgent_only=False)
            rest_ms = self.standalone.work() if self.standalone else _IDLE_MS
            if not self.link.transmit() and not self.link.has_input():
                sleep_ms(min(rest_ms, self.run.rest_ms) if self.run else rest_ms)
        except Exception as error:
            self._abort(error)
            return False
        return True

    def _while_writing(self, _timer: Timer) -> None:
        """A write to a host that has stopped reading blocks, but soft timers run meanwhile."""
        if self.link.writing:
            try:
                self.poll_run()
                self._commands.take(urgent_only=True)
            except Exception as error:
                self._abort(error)

    def _abort(self, error: Exception) -> None:
        try:
            if self.run and self.run.running:
                self.run.end("fault", error)
            else:
                self.hardware.make_safe()
                sys.print_exception(error)
        finally:
            self._forget_run()

    def _forget_run(self) -> None:
        run, self.run = self.run, None
        if self._timer:
            self._timer.deinit()
        if run and run.trip:
            self.latch = [run.trip.code, run.trip.detail]


def _unpack_tightly(data: bytes) -> object:
    gc.collect()
    gc.threshold(TIGHT)
    try:
        return unpack(data)
    finally:
        gc.threshold(USUAL)
