"""The switched outputs. Hardware drops them all unless the keepalive pin keeps pulsing."""

from time import ticks_add, ticks_diff, ticks_ms, ticks_us

from machine import Pin, disable_irq, enable_irq

from heatpulse_protocol.board import BOARD

_SWITCHES = ("heater", "monitor", "auxiliary")
_REFRESH_MS = 40


def switch_off() -> None:
    for name in _SWITCHES + ("keepalive",):
        Pin(BOARD["pins"][name], Pin.OUT, value=0)


class Outputs:
    def __init__(self, pins: dict) -> None:
        self._switches = {name: Pin(pins[name], Pin.OUT, value=0) for name in _SWITCHES}
        self.is_heating = False
        self._all = list(self._switches.values())
        self._keepalive = Pin(pins["keepalive"], Pin.OUT, value=0)
        self._refreshed = ticks_ms()

    def switch(self, name: str, level: int) -> int:
        """Returns the time of the edge, in ticks of the clock that stamps the samples."""
        pin, read_ticks = self._switches[name], ticks_us
        if level:
            self._pulse()
        state = disable_irq()
        before = read_ticks()
        pin(level)
        after = read_ticks()
        enable_irq(state)
        self.is_heating = bool(level) and name != "monitor"
        return ticks_add(before, ticks_diff(after, before) // 2)

    def all_off(self) -> None:
        """Allocates nothing, so that it works after a MemoryError."""
        for pin in self._all:
            pin(0)
        self.is_heating = False

    def refresh(self) -> None:
        if ticks_diff(ticks_ms(), self._refreshed) >= _REFRESH_MS:
            self._pulse()

    def _pulse(self) -> None:
        self._keepalive(1)
        self._keepalive(0)
        self._refreshed = ticks_ms()
