"""The main loop: polls the run, takes commands, and feeds the link, the logs and the watchdog."""

import gc
from time import sleep_ms, ticks_diff, ticks_ms

import micropython

from heatpulse_firmware.commands import Commands
from heatpulse_firmware.instrument import Instrument
from heatpulse_firmware.memory import SPOOL, USUAL
from heatpulse_firmware.watchdog import Watchdog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from heatpulse_firmware.standalone.services import Services

_IDLE_MS = 5
_FAREWELL_MS = 200


def serve() -> None:
    """Returns to the REPL after a `quit` command."""
    instrument, standalone = Instrument(), None
    micropython.alloc_emergency_exception_buf(100)
    watchdog = Watchdog()
    try:
        if SPOOL:
            from heatpulse_firmware.standalone.services import Services

            standalone = Services(instrument)
        commands = Commands(instrument, standalone)
        gc.threshold(USUAL)
        while not commands.has_quit:
            # A loop that only ever fails must starve the watchdog.
            if _turn(instrument, commands, standalone):
                watchdog.feed()
        asked = ticks_ms()
        while instrument.link.backlog() and ticks_diff(ticks_ms(), asked) < _FAREWELL_MS:
            instrument.link.transmit()
            sleep_ms(1)
        # After a crash the watchdog stays on, and restarts the firmware.
        watchdog.stop()
    finally:
        instrument.hardware.make_safe()


def _turn(instrument: Instrument, commands: Commands, standalone: "Services | None") -> bool:
    """Returns whether it went well."""
    try:
        instrument.poll_run(nested=False)
        commands.take()
        rest_ms = standalone.work() if standalone else _IDLE_MS
        if not instrument.link.transmit() and not instrument.link.has_input():
            sleep_ms(instrument.run.rest_ms if instrument.run and rest_ms else rest_ms)
    except Exception as error:
        instrument.abort(error)
        return False
    return True
