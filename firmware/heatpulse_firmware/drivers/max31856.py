"""The MAX31856 thermocouple amplifier."""

from time import ticks_us

from machine import SPI
from micropython import const

from heatpulse_firmware.drivers.spi_device import SpiDevice, describe_mismatch
from heatpulse_firmware.errors import Fault
from heatpulse_firmware.ring import Ring
from heatpulse_protocol.messages import THERMOCOUPLE_SAMPLE_SIZE
from heatpulse_protocol.program import THERMOCOUPLE_TYPES

_WRITE = const(0x80)
_CONTINUOUS = const(0x80)
_OPEN_CIRCUIT_TEST = const(0x10)
_RESET_SETTINGS = b"\x00\x03"
# From register 0 to the fault register, in one transfer.
_READ_ALL = bytes(17)
_FIRST_RESULT = const(11)
_FAULTS = ((0x01, "is open"), (0x02, "is over or under voltage"), (0xC0, "is out of range"))
KELVIN_PER_COUNT = 1 / 128
ZERO_CELSIUS = 273.15


class Max31856(SpiDevice):
    """The chip has no checksum, and all zeros read as a healthy 0 °C. So every sample carries its settings."""

    # The slowest conversions, with the open-circuit test.
    period_ms = 125
    latency_ms = 200

    def __init__(self, name: str, spi: SPI, board: dict) -> None:
        super().__init__(name, spi, board["pins"])
        self.ring = Ring(bytearray(16 * THERMOCOUPLE_SAMPLE_SIZE), THERMOCOUPLE_SAMPLE_SIZE)
        self.block = bytearray(16 * THERMOCOUPLE_SAMPLE_SIZE)
        self.reject(board["mains"])
        self._settings = _RESET_SETTINGS
        self._reply = bytearray(len(_READ_ALL))

    def reject(self, mains: int) -> None:
        """Chooses the filter's notch, from the next `prepare` on."""
        self._idle = _OPEN_CIRCUIT_TEST | (mains == 50)

    def prepare(self, kind: str = "K") -> None:
        """Stops the chip, sets the thermocouple's type and proves that the chip is there."""
        settings = bytes((self._idle, THERMOCOUPLE_TYPES.index(kind)))
        self.exchange(bytes((_WRITE,)) + settings)
        # Reading the result too raises data-ready, so that the next one makes an edge.
        found = self.exchange(_READ_ALL)[1:3]
        if found != settings:
            raise self._mismatch(found)
        self._settings = bytes((_CONTINUOUS | settings[0], settings[1]))

    def start(self) -> None:
        self.exchange(bytes((_WRITE, self._settings[0])))

    def stop(self) -> None:
        self.exchange(bytes((_WRITE, self._idle)))

    def verify(self) -> None:
        """Only while the chip is converting."""
        found = self.exchange(bytes(3))[1:]
        if found != self._settings:
            raise self._mismatch(found)

    def on_ready(self, pin: object) -> None:
        ticks = ticks_us()
        reply = self._reply
        self._select(0)
        self._transfer(_READ_ALL, reply)
        self._select(1)
        for index in range(6):
            reply[3 + index] = reply[_FIRST_RESULT + index]
        self.ring.push(ticks, reply)

    def first_bad(self, block: bytearray, start: int, end: int) -> int:
        while start < end and block[start + 4 : start + 6] == self._settings:
            start += THERMOCOUPLE_SAMPLE_SIZE
        return start

    def diagnose(self, sample: bytes) -> Fault:
        return self._mismatch(sample[4:6])

    def counts(self, sample: bytearray) -> int:
        value = (sample[8] << 16 | sample[9] << 8 | sample[10]) >> 5
        return value - 0x80000 if value & 0x40000 else value

    def complaint(self, sample: bytearray) -> "str | None":
        for bits, words in _FAULTS:
            if sample[11] & bits:
                return words
        return None

    def _mismatch(self, found: bytes) -> Fault:
        if found == _RESET_SETTINGS:
            return Fault("thermocouple_reset", f"the MAX31856 of {self.name} has reset")
        return Fault("thermocouple_dead", f"the MAX31856 of {self.name} does not answer: " + describe_mismatch(found))
