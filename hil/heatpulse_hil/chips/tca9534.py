"""The TCA9534 I2C expander."""

from collections.abc import Mapping

_INPUT, _OUTPUT, _POLARITY, _CONFIGURATION = range(4)


class Tca9534:
    def __init__(self, pins: Mapping[str, int]) -> None:
        self._pins = pins
        # The level that the circuit holds each pin at, unless the chip drives it.
        self.inputs = dict.fromkeys(pins, True)
        self.reset()

    def reset(self) -> None:
        self._registers = {_OUTPUT: 0xFF, _POLARITY: 0x00, _CONFIGURATION: 0xFF}
        self._pointer = _INPUT

    def output(self, name: str) -> bool | None:
        """The level that the chip drives the pin to, or None while it is an input."""
        bit = 1 << self._pins[name]
        return None if self._registers[_CONFIGURATION] & bit else bool(self._registers[_OUTPUT] & bit)

    def write(self, data: bytes) -> None:
        """The first byte picks a register, which later bytes and reads all go to."""
        self._pointer = data[0] & 3
        if len(data) > 1 and self._pointer != _INPUT:
            self._registers[self._pointer] = data[-1]

    def read(self) -> bytes:
        if self._pointer != _INPUT:
            return bytes((self._registers[self._pointer],))
        levels = 0
        for name, pin in self._pins.items():
            driven = self.output(name)
            levels |= (self.inputs[name] if driven is None else driven) << pin
        return bytes((levels ^ self._registers[_POLARITY] & self._registers[_CONFIGURATION],))
