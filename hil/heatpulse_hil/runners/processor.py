"""Runs the emulated chip's processor, a slice of virtual time at a call.

rp2040py executes under three million cycles a second. Where there is a C compiler, `thumb.c` takes the plain
instructions off it, which is nearly all of them.
"""

import ctypes
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

CYCLE_NANOSECONDS = 8
_SOURCE = Path(__file__).with_name("thumb.c")


class _State(ctypes.Structure):
    _fields_ = (
        *[(name, ctypes.c_void_p) for name in ("r", "rom", "flash", "ram")],
        ("timer_nanoseconds", ctypes.c_double),
        *[(name, ctypes.c_uint32) for name in ("cycles", "spinlocks", "dividend", "divisor")],
        *[(name, ctypes.c_uint32) for name in ("quotient", "remainder", "divider_status")],
        *[(name, ctypes.c_bool) for name in ("n", "z", "c", "v", "masked", "interrupt_waits", "event")],
    )


@functools.cache
def compiled_core() -> Any:  # noqa: ANN401
    """`run` of thumb.c, or None if it cannot be built here. That takes about a second."""
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if compiler is None:
        return None
    with tempfile.TemporaryDirectory(prefix="heatpulse-", ignore_cleanup_errors=True) as folder:
        library = str(Path(folder, "thumb.so"))
        try:
            subprocess.run(
                [compiler, "-O2", "-shared", "-fPIC", "-o", library, _SOURCE], check=True, capture_output=True
            )
            # PyDLL keeps the interpreter's lock: most calls are shorter than handing it over.
            run = ctypes.PyDLL(library).run
        except (OSError, AttributeError, subprocess.CalledProcessError):
            return None
    run.restype = ctypes.c_bool
    return run


class Processor:
    def __init__(self, mcu: Any, compiled: bool = True) -> None:  # noqa: ANN401
        # Virtual nanoseconds spent waiting for an interrupt.
        self.asleep = 0.0
        self._mcu = mcu
        self._run = compiled_core() if compiled else None
        memories = (mcu.core.registers, mcu.bootrom, mcu.flash, mcu.sram)
        self._state = _State(*(ctypes.addressof(ctypes.c_char.from_buffer(memory)) for memory in memories))
        self._reference = ctypes.byref(self._state)
        self._is_over = False
        self._end = mcu.clock.create_alarm(self.end_slice)

    @property
    def is_compiled(self) -> bool:
        return self._run is not None

    def reset(self) -> None:
        self._state.spinlocks = 0

    def end_slice(self) -> None:
        self._is_over = True

    def run_for(self, nanoseconds: float) -> None:
        """Sleep is skipped, up to the next of the clock's alarms."""
        core, clock = self._mcu.core, self._mcu.clock
        self._is_over = False
        self._end.schedule(nanoseconds)
        while not self._is_over:
            if core.interrupts_updated and core.check_for_interrupts():
                core.waiting = False
            if core.waiting:
                self.asleep += clock.nanos_to_next_alarm
                clock.tick(clock.nanos_to_next_alarm)
            elif not (self._run and self.run_compiled(int(clock.nanos_to_next_alarm) // CYCLE_NANOSECONDS + 1)):
                clock.tick(core.execute_instruction() * CYCLE_NANOSECONDS)

    def run_compiled(self, budget: int) -> bool:
        """Runs for this many cycles. Returns False if it stopped early, at an instruction that is rp2040py's."""
        assert self._run
        mcu, state = self._mcu, self._state
        core, clock = mcu.core, mcu.clock
        state.n, state.z, state.c, state.v, state.masked = core.n, core.z, core.c, core.v, core.pm
        state.interrupt_waits = (
            core.pending_interrupts & core.enabled_interrupts or core.pending_pend_sv or core.pending_systick
        )
        state.timer_nanoseconds = clock.nanos - mcu.timer._epoch_nanos
        finished = self._run(self._reference, budget)
        core.n, core.z, core.c, core.v, core.pm = state.n, state.z, state.c, state.v, state.masked
        if state.event:
            core.event_registered, state.event = True, False
        clock.tick(state.cycles * CYCLE_NANOSECONDS)
        return finished
