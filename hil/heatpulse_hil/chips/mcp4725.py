"""The MCP4725, as it comes from the factory: it wakes at half scale."""

import numpy as np

from heatpulse_hil.conditions import IDEAL, Conditions

_EEPROM_WRITE_TIME = 25e-3


class Mcp4725:
    def __init__(self, random: np.random.Generator, conditions: Conditions = IDEAL) -> None:
        # (power-down mode, code)
        self.eeprom = (0, 0x800)
        self.eeprom_writes = 0
        self._gain = 1 + float(np.clip(random.normal(0, 5e-3), -0.02, 0.02))
        self._offset = abs(conditions.error(7.5e-3, random, 2e-4) or random.normal(0, 2e-4))
        self._busy_until = 0.0
        self.reset()

    def reset(self) -> None:
        self._mode, self._code = self.eeprom

    @property
    def fraction(self) -> float:
        """The output as a fraction of the supply."""
        return 0.0 if self._mode else self._code / 4096 * self._gain + self._offset

    def write(self, data: bytes, now: float) -> None:
        if now < self._busy_until or len(data) < 2:
            return
        if data[0] < 0x40:
            self._mode, self._code = data[0] >> 4, (data[0] & 15) << 8 | data[1]
        elif len(data) >= 3:
            self._mode, self._code = data[0] >> 1 & 3, data[1] << 4 | data[2] >> 4
            if data[0] & 0x20:
                self.eeprom = (self._mode, self._code)
                self.eeprom_writes += 1
                self._busy_until = now + _EEPROM_WRITE_TIME

    def read(self, now: float) -> bytes:
        status = (now >= self._busy_until) << 7 | 0x40 | self._mode << 1
        stored = self.eeprom[0] << 13 | self.eeprom[1]
        return bytes([status]) + (self._code << 4).to_bytes(2, "big") + stored.to_bytes(2, "big")
