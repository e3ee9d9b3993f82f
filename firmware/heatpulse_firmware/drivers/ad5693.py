"""The AD5693R DAC, which sets the drive. It wakes at zero, with its own reference on."""

from machine import I2C
from micropython import const

from heatpulse_firmware.errors import Fault

_WRITE_OUTPUT = const(0x30)
# The control register: the output driven, or tied to ground through 1 kΩ so that not even its offset is left.
_DRIVEN = b"\x40\x00\x00"
_GROUNDED = b"\x40\x20\x00"
_TOP_CODE = const(0xFFFF)


class Ad5693:
    def __init__(self, i2c: I2C, board: dict) -> None:
        self.volts = 0.0
        self._i2c = i2c
        self._address = board["i2c"]["dac_address"]
        self._step = board["drive"]["full_scale"] / (_TOP_CODE + 1)
        self._code = 0

    def prepare(self) -> None:
        """Turns the drive off, and proves that the chip is there."""
        self.set(0)

    def set(self, volts: float) -> None:
        code = min(round(volts / self._step), _TOP_CODE)
        if not code:
            self._write(_GROUNDED)
        self._write(bytes((_WRITE_OUTPUT, code >> 8, code & 0xFF)))
        self._code, self.volts = code, code * self._step
        if code:
            self._write(_DRIVEN)
        self.verify()

    def verify(self) -> None:
        try:
            high, low = self._i2c.readfrom(self._address, 2)
        except OSError:
            raise self._silence()
        found = high << 8 | low
        if found != self._code:
            if not found:
                raise Fault("dac_reset", "the AD5693R has reset")
            raise Fault("dac_dead", f"the AD5693R holds code {found}, not {self._code}")

    def _write(self, data: bytes) -> None:
        try:
            self._i2c.writeto(self._address, data)
        except OSError:
            raise self._silence()

    def _silence(self) -> Fault:
        return Fault("dac_dead", f"the AD5693R does not answer at I2C address 0x{self._address:02x}")
