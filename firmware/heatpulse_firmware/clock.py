"""Microseconds since the firmware started, from a counter that wraps every 18 minutes."""

from time import ticks_diff, ticks_us

from heatpulse_protocol.messages import TICKS_PERIOD


class Clock:
    def __init__(self) -> None:
        self._wraps = 0
        self._ticks = ticks_us()

    def update(self) -> None:
        """Must be called at least once in half a wrap. It allocates nothing."""
        ticks = ticks_us()
        if ticks < self._ticks:
            self._wraps += 1
        self._ticks = ticks

    def now(self) -> int:
        self.update()
        return self._wraps * TICKS_PERIOD + self._ticks

    def extend(self, ticks: int) -> int:
        """The full time of a recent reading of the counter."""
        return self.now() + ticks_diff(ticks, self._ticks)
