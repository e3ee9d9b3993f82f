"""The MCP4725 DAC, which sets the drive."""

from time import sleep_ms

from machine import I2C
from micropython import const

from heatpulse_firmware.errors import Fault

# Power-down mode 1 ties the output to ground through 1 kΩ.
_GROUNDED = const(1)
_STORE_OFF = b"\x62\x00\x00"
_STORED_OFF = b"\x20\x00"
_EEPROM_WRITE_MS = const(55)


class Mcp4725:
    def __init__(self, i2c: I2C, board: dict) -> None:
        self.volts = 0.0
        self._i2c = i2c
        self._address = board["i2c"]["dac_address"]
        self._step = board["drive"]["full_scale"] / 4096
        self._expected = (_GROUNDED, 0)

    def prepare(self) -> None:
        """Turns the drive off, now and for every later power-up: a new chip wakes at half scale."""
        self.set(0)
        if self._read()[3:] != _STORED_OFF:
            self._write(_STORE_OFF)
            sleep_ms(_EEPROM_WRITE_MS)
            if self._read()[3:] != _STORED_OFF:
                raise Fault("dac_dead", "the MCP4725 does not keep its power-up setting")

    def set(self, volts: float) -> None:
        code = round(volts / self._step)
        mode = 0 if code else _GROUNDED
        self._write(bytes((mode << 4 | code >> 8, code & 0xFF)))
        self._expected = (mode, code)
        self.volts = code * self._step
        self.verify()

    def verify(self) -> None:
        reply = self._read()
        found = (reply[0] >> 1 & 3, reply[1] << 4 | reply[2] >> 4)
        if found == self._expected:
            return
        if found == (reply[3] >> 5 & 3, (reply[3] & 0x0F) << 8 | reply[4]):
            raise Fault("dac_reset", "the MCP4725 has reset")
        raise Fault("dac_dead", f"the MCP4725 holds code {found[1]}, not {self._expected[1]}")

    def _read(self) -> bytes:
        try:
            return self._i2c.readfrom(self._address, 5)
        except OSError:
            raise self._silence()

    def _write(self, data: bytes) -> None:
        try:
            self._i2c.writeto(self._address, data)
        except OSError:
            raise self._silence()

    def _silence(self) -> Fault:
        return Fault("dac_dead", f"the MCP4725 does not answer at I2C address 0x{self._address:02x}")
