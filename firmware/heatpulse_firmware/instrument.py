"""The main loop: takes commands, polls the run, feeds the link and the watchdog."""

import gc
import sys
from time import sleep_ms, ticks_diff, ticks_ms

import micropython
from machine import Timer

from heatpulse_firmware import VERSION
from heatpulse_firmware.calibration import Calibration
from heatpulse_firmware.hardware import Hardware
from heatpulse_firmware.link import Link
from heatpulse_firmware.packing import Packed, unpack
from heatpulse_firmware.reporter import Reporter
from heatpulse_firmware.sequencer import Sequencer
from heatpulse_firmware.watchdog import Watchdog
from heatpulse_protocol import program as programs
from heatpulse_protocol.board import BOARD
from heatpulse_protocol.messages import PROTOCOL_VERSION, Message

_IDLE_MS = 5
_STALL_POLL_MS = 10
_REMEMBERED_COMMANDS = 16
_FAREWELL_MS = 200


class Instrument:
    def __init__(self) -> None:
        gc.collect()
        self._link = Link()
        self._board = Packed(BOARD)
        self._hardware = Hardware(BOARD)
        self._chips = self._hardware.survey()
        self._calibration = Calibration()
        self._run: Sequencer | None = None
        self._replies: list[tuple[int, str | None]] = [(-1 - slot, None) for slot in range(_REMEMBERED_COMMANDS)]
        self._serving = True

    def serve(self) -> None:
        """Returns to the REPL after a `quit` command."""
        micropython.alloc_emergency_exception_buf(100)
        watchdog = Watchdog()
        timer = Timer(-1, period=_STALL_POLL_MS, mode=Timer.PERIODIC, callback=self._while_writing)
        try:
            while self._serving:
                if self._turn():
                    watchdog.feed()
            asked = ticks_ms()
            while self._link.backlog() and ticks_diff(ticks_ms(), asked) < _FAREWELL_MS:
                self._link.transmit()
            # After a crash the watchdog stays on, and restarts the firmware.
            watchdog.stop()
        finally:
            self._hardware.make_safe()
            timer.deinit()

    def _turn(self) -> bool:
        """Returns whether it went well. A loop that only ever fails must starve the watchdog."""
        try:
            self._work()
            if not self._link.transmit() and not self._link.has_input():
                sleep_ms(self._run.rest_ms if self._run else _IDLE_MS)
        except Exception as error:
            self._abort(error)
            return False
        return True

    def _while_writing(self, _timer: Timer) -> None:
        """A write to a host that has stopped reading blocks, but soft timers run meanwhile."""
        if self._link.writing:
            try:
                self._work()
            except Exception as error:
                self._abort(error)

    def _work(self) -> None:
        self._hardware.clock.update()
        if self._run:
            self._run.poll()
            if not self._run.running:
                self._run = None
        for message in self._link.receive():
            self._answer(message)

    def _abort(self, error: Exception) -> None:
        run, self._run = self._run, None
        if run and run.running:
            run.end("fault", error)
        else:
            self._hardware.make_safe()
            sys.print_exception(error)

    def _answer(self, message: Message) -> None:
        if message.name == "hello":
            self._describe(message.sequence)
            return
        for sequence, error in self._replies:
            if sequence == message.sequence:
                self._link.send("ack", {"command": sequence, "error": error})
                return
        try:
            self._execute(message)
            error = None
        except ValueError as refusal:
            error = str(refusal)
        except MemoryError:
            error = "the command is too long for the board's memory"
        self._replies = self._replies[1:] + [(message.sequence, error)]
        self._link.send("ack", {"command": message.sequence, "error": error})

    def _execute(self, message: Message) -> None:
        """Raises ValueError to refuse."""
        if message.name == "stop":
            if self._run:
                run, self._run = self._run, None
                run.end("stopped")
        elif self._run:
            raise ValueError("a run is in progress")
        elif message.name == "run":
            self._begin(message)
        elif message.name == "calibrate":
            self._calibration.store(message["calibration"])
        elif message.name == "quit":
            self._serving = False
        else:
            raise ValueError("this firmware has no such command")

    def _begin(self, message: Message) -> None:
        board = self._calibration.apply(BOARD)
        program = programs.check(_unpack_tightly(message["program"]), board, self._hardware.stage.position)
        # The program goes back as the bytes that came: a 32-bit float would round its numbers.
        description = dict(message.fields, board=self._board, calibration=self._calibration.text)
        reporter = Reporter(self._link, self._hardware.clock, message.sequence, description)
        try:
            reporter.header()
        except ValueError:
            raise ValueError("the program and its notes are too long for the run's header frame")
        self._run = Sequencer(program, board, self._hardware, reporter)

    def _describe(self, command: int) -> None:
        if not self._run:
            self._chips = self._hardware.survey()
            gc.collect()
        self._link.send(
            "info",
            {
                "command": command,
                "protocol": PROTOCOL_VERSION,
                "firmware": VERSION,
                "board": self._board,
                "calibration": self._calibration.text,
                "running": self._run is not None,
                "chips": self._chips,
                "free_heap": gc.mem_free(),
            },
        )


def _unpack_tightly(data: bytes) -> object:
    """A program outlives the garbage made in unpacking it. Left to mingle, the two would fragment the whole heap."""
    gc.collect()
    gc.threshold(2048)
    try:
        return unpack(data)
    finally:
        gc.threshold(-1)
