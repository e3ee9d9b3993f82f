"""Things that can be made to go wrong on the bench."""

import math
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    # The bench looks for faults at every byte, and Enum's own hash is slow.
    __hash__ = object.__hash__

    MISO_LOW = auto()
    MISO_HIGH = auto()
    MISO_NOISE = auto()
    CONVERTER_MISSING = auto()
    CONVERTER_RESET = auto()
    READY_STUCK = auto()
    THERMOCOUPLES_MISSING = auto()
    THERMOCOUPLE_RESET = auto()
    THERMOCOUPLE_OPEN = auto()
    THERMOCOUPLE_OVERVOLTAGE = auto()
    DAC_MISSING = auto()
    DAC_RESET = auto()
    DRIVE_MISSING = auto()
    SENSOR_OPEN = auto()
    SENSOR_SHORTED = auto()
    SWITCH_STUCK = auto()
    MONITOR_SWITCH_STUCK = auto()
    SUPPLY_RELAY_STUCK = auto()
    FIRST_RELAY_STUCK = auto()
    SECOND_RELAY_STUCK = auto()
    FIRST_MONOSTABLE_STUCK = auto()
    SECOND_MONOSTABLE_STUCK = auto()
    PASS_TRANSISTOR_SHORTED = auto()
    EXPANDER_MISSING = auto()
    HEATER_SWITCH_OPEN = auto()
    MONITOR_SWITCH_OPEN = auto()
    KEEPALIVE_CUT = auto()
    PICKUP = auto()
    HOST_STALLS = auto()
    HOST_SLEEPS = auto()
    UNPLUGGED = auto()
    EXCEPTION = auto()
    INTERRUPT = auto()
    HANG = auto()
    SENSOR_DETACHED = auto()
    OVERHEATING = auto()
    POWER_CUT = auto()
    CARD_MISSING = auto()
    CARD_STUCK = auto()
    CARD_SLOW = auto()
    CARD_REJECTS = auto()
    CARD_NOISE = auto()


@dataclass(frozen=True)
class Fault:
    kind: Kind
    # Seconds after an output for heating first goes on. None means from power-up.
    after: float | None = None
    lasting: float = math.inf
