"""The heaters' cut-offs. The keepalive retriggers two monostables, and each holds one cut-off of every heater closed.

bridge:    the switch = `heater` and the first monostable;      the supply's relay = the second monostable
auxiliary: the first relay = `auxiliary` and the first;         the second relay = `auxiliary_permit` and the second
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from heatpulse_hil.chips.tca9534 import Tca9534
from heatpulse_hil.faults import Kind
from heatpulse_protocol.board import BOARD

BATTERY_VOLTS = 15.0
# In seconds: the slowest photorelay that the parts list allows. The auxiliary heater's are taken as instant.
_SUPPLY_DELAY = 5e-3


class Closed(NamedTuple):
    heater: bool
    monitor: bool
    auxiliary: bool
    # Whether the battery reaches the drive.
    supplied: bool


class Interlock:
    def __init__(self, faults: set[Kind], expander: Tca9534) -> None:
        self._faults = faults
        self._expander = expander
        self._expiry = self._supplied_from = -math.inf

    def retrigger(self, now: float) -> None:
        if Kind.KEEPALIVE_CUT in self._faults:
            return
        if now >= self._expiry:
            self._supplied_from = now + _SUPPLY_DELAY
        self._expiry = now + BOARD["drive"]["expiry"]

    def lose_power(self) -> None:
        self._expiry = self._supplied_from = -math.inf

    def next_change(self, now: float) -> float:
        return self._supplied_from if now < self._supplied_from else self._expiry if now < self._expiry else math.inf

    def closed(self, now: float, levels: Mapping[str, bool]) -> Closed:
        """Which paths conduct, with the Pico's pins at these levels."""
        first, second = self._monostables(now)
        heater, monitor = first and levels["heater"], first and levels["monitor"]
        first_relay = first and levels["auxiliary"]
        second_relay = second and self._expander.output("auxiliary_permit") is False
        supplied = second and now >= self._supplied_from
        if faults := self._faults:
            heater = (heater and Kind.HEATER_SWITCH_OPEN not in faults) or Kind.SWITCH_STUCK in faults
            monitor = (monitor and Kind.MONITOR_SWITCH_OPEN not in faults) or Kind.MONITOR_SWITCH_STUCK in faults
            first_relay = first_relay or Kind.FIRST_RELAY_STUCK in faults
            second_relay = second_relay or Kind.SECOND_RELAY_STUCK in faults
            supplied = (supplied or Kind.SUPPLY_RELAY_STUCK in faults) and Kind.DRIVE_MISSING not in faults
        return Closed(heater, monitor, first_relay and second_relay, supplied)

    def sensed(self, now: float, levels: Mapping[str, bool]) -> dict[str, bool]:
        """The levels on the expander's pins that watch the cut-offs. An optocoupler pulls its pin low."""
        closed = self.closed(now, levels)
        return {
            "auxiliary_live": not closed.auxiliary,
            "drive_live": not closed.supplied,
            "interlock_alive": any(self._monostables(now)),
        }

    def _monostables(self, now: float) -> tuple[bool, bool]:
        alive, faults = now < self._expiry, self._faults
        if alive or not faults or Kind.POWER_CUT in faults:
            return alive, alive
        return Kind.FIRST_MONOSTABLE_STUCK in faults, Kind.SECOND_MONOSTABLE_STUCK in faults
