"""The ADS1263's two converters (TI SBAS661). Codes stay raw bytes: they fit neither a small int nor a float."""

from time import sleep_ms, ticks_us

import micropython
from machine import SPI
from micropython import const

from heatpulse_firmware.drivers.spi_device import SpiDevice, describe_mismatch, is_stuck
from heatpulse_firmware.errors import Fault
from heatpulse_firmware.memory import ADC1_BLOCK, ADC1_RING
from heatpulse_firmware.ring import Ring
from heatpulse_protocol.messages import CONVERTER_SAMPLE_SIZE
from heatpulse_protocol.program import ADC1_GAINS, ADC1_RATES, ADC2_GAINS, ADC2_RATES, uses_fir

_RESET = b"\x06"
_START1 = b"\x08"
_STOP1 = b"\x0a"
_START2 = b"\x0c"
_STOP2 = b"\x0e"
_READ1 = b"\x12\x00\x00\x00\x00\x00\x00"
_READ2 = b"\x14\x00\x00\x00\x00\x00\x00"
_READ_REGISTERS = const(0x20)
_WRITE_REGISTERS = const(0x40)

_ID = const(0x00)
_POWER = const(0x01)
_MODE0 = const(0x03)
_REFMUX = const(0x0F)
_TDACP = const(0x10)
_ADC2CFG = const(0x15)

# POWER: reset flag cleared, and the internal reference on for ADC2. INTERFACE: a status byte and a CRC.
_POWER_AND_INTERFACE = b"\x01\x06"
# ADC1's reference is the truer one between AIN4 and AVSS.
_EXTERNAL_REFERENCE = b"\x1c"
_FIR = const(4)
_SETTLING_MS = const(60)
_GLANCE_MS = const(6)

_NEW_ADC2 = const(0x80)
_NEW_ADC1 = const(0x40)
_ALARMS = const(0x1E)
_WAS_RESET = const(0x01)
# An overdriven converter can stop short of its top code, near 0x77000000.
_CLIPPED = const(0x760000)
_ADC2_BYTES = 64 * CONVERTER_SAMPLE_SIZE


def _crc_table() -> bytes:
    table = bytearray(256)
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = ((crc << 1) ^ (0x07 if crc & 0x80 else 0)) & 0xFF
        table[byte] = crc
    return bytes(table)


_CRC = _crc_table()


class Converter:
    """One of the chip's converters as a source of samples."""

    def __init__(self, name: str, storage: bytearray, block: bytearray, fresh: int, data_bytes: int) -> None:
        self.name = name
        self.ring = Ring(storage, CONVERTER_SAMPLE_SIZE)
        self.block = block
        self.period_ms = 0
        self.latency_ms = 0
        self._fresh = fresh
        self._data_bytes = data_bytes

    @micropython.viper
    def first_bad(self, buffer: object, start: int, end: int) -> int:
        """Where the first sample is that is stale, corrupt or from a chip that has reset; else `end`."""
        block = ptr8(buffer)  # pyright: ignore[reportArgumentType]
        table = ptr8(_CRC)
        fresh = int(self._fresh)
        last = 4 + int(self._data_bytes)
        while start < end:
            # All zeros pass the CRC, so the status must vouch for the sample too.
            if block[start + 4] & (fresh | _WAS_RESET) != fresh:
                return start
            crc = 0
            index = 5
            while index <= last:
                crc = table[crc ^ block[start + index]]
                index += 1
            if crc != block[start + 9]:
                return start
            start += 10
        return end

    def diagnose(self, sample: bytes) -> Fault:
        reply = sample[4:]
        if is_stuck(reply):
            return Fault("converter_dead", "the ADS1263 stopped answering: " + describe_mismatch(reply))
        if reply[0] & _WAS_RESET:
            return Fault("converter_reset", "the ADS1263 has reset")
        return Fault("converter_checksum", "the ADS1263's samples keep failing their CRC")

    def counts(self, sample: bytearray) -> int:
        """The code's top 24 bits, which a small int and a 32-bit float both hold exactly."""
        value = sample[5] << 16 | sample[6] << 8 | sample[7]
        return value - 0x1000000 if value & 0x800000 else value

    def complaint(self, sample: bytearray) -> "str | None":
        if abs(self.counts(sample)) >= _CLIPPED or (self._fresh == _NEW_ADC1 and sample[4] & _ALARMS):
            return "is out of range"
        return None


class Ads1263(SpiDevice):
    def __init__(self, spi: SPI, board: dict) -> None:
        super().__init__("converter", spi, board["pins"])
        self.adc1 = Converter("adc1", ADC1_RING, ADC1_BLOCK, _NEW_ADC1, 4)
        self.adc2 = Converter("adc2", bytearray(_ADC2_BYTES), bytearray(_ADC2_BYTES // 2), _NEW_ADC2, 3)
        self._channels = board["channels"]
        self._reply = bytearray(len(_READ1))
        # Taking a bound method allocates, so the interrupt gets these ready-made.
        self._push1 = self.adc1.ring.push
        self._push2 = self.adc2.ring.push
        self._uses_adc2 = False

    def prepare(self) -> None:
        """Resets the chip and proves that it is there."""
        self.exchange(_RESET)
        sleep_ms(1)
        self._write(_POWER, _POWER_AND_INTERFACE)
        if self._read(_ID, 1)[0] >> 5 != 1:
            raise Fault("converter_dead", "the converter is not an ADS1263; an ADS1262 lacks the second converter")
        self._write(_REFMUX, _EXTERNAL_REFERENCE)
        sleep_ms(_SETTLING_MS)

    def configure(self, step: dict) -> list[Converter]:
        self.verify()
        setup = step["adc1"]
        order = setup.get("order", 1)
        mode2 = ADC1_GAINS.index(setup["gain"]) << 4 | ADC1_RATES[setup["rate"]]
        self._write(_MODE0, bytes((0, (_FIR if uses_fir(setup) else order - 1) << 5, mode2, self._mux(setup))))
        level = step.get("test_level", 0)
        self._write(_TDACP, bytes((level if level >= 0 else 16 - level, 0)))
        self.adc1.period_ms = 1000 // setup["rate"] + 1
        self.adc1.latency_ms = order * self.adc1.period_ms
        self._uses_adc2 = "adc2" in step
        if not self._uses_adc2:
            return [self.adc1]
        setup = step["adc2"]
        self._write(
            _ADC2CFG, bytes((ADC2_RATES[setup["rate"]] << 6 | ADC2_GAINS.index(setup["gain"]), self._mux(setup)))
        )
        self.adc2.period_ms = 1000 // setup["rate"] + 1 + self.adc1.period_ms
        self.adc2.latency_ms = self.adc2.period_ms + self.adc1.latency_ms + 25
        return [self.adc1, self.adc2]

    def start(self) -> None:
        if self._uses_adc2:
            self.exchange(_START2)
        self.exchange(_START1)

    def stop(self) -> None:
        self.exchange(_STOP1)
        self.exchange(_STOP2)

    def glance(self, channel: str) -> int:
        """One quick reading by ADC2 at unit gain, in counts, between steps."""
        self._write(_ADC2CFG, bytes((ADC2_RATES[800] << 6, self._mux({"channel": channel}))))
        self.exchange(_START2)
        sample = bytearray()
        for _ in range(3):
            sleep_ms(_GLANCE_MS)
            sample = bytearray(3) + self.exchange(_READ2)
            if self.adc2.first_bad(sample, 0, len(sample)):
                self.exchange(_STOP2)
                return self.adc2.counts(sample)
        raise self.adc2.diagnose(bytes(sample))

    def verify(self) -> None:
        """Raises the fault that explains why the chip is not as `prepare` left it."""
        found = self._read(_POWER, 2)
        if found == b"\x11\x05":
            raise Fault("converter_reset", "the ADS1263 has reset")
        if found != _POWER_AND_INTERFACE:
            raise Fault("converter_dead", "the ADS1263 does not answer: " + describe_mismatch(found))

    @micropython.viper
    def on_ready(self, pin: object) -> object:
        ticks = ticks_us()
        select = self._select
        reply = self._reply
        select(0)
        self._transfer(_READ1, reply)
        select(1)
        self._push1(ticks, reply)
        # ADC2 has no data-ready pin; ADC1's status byte announces its results.
        if ptr8(reply)[1] & _NEW_ADC2 and self._uses_adc2:
            select(0)
            self._transfer(_READ2, reply)
            select(1)
            self._push2(ticks, reply)
        return None

    def _mux(self, setup: dict) -> int:
        positive, negative = self._channels[setup["channel"]]
        return positive << 4 | negative

    def _read(self, address: int, count: int) -> bytes:
        return self.exchange(bytes((_READ_REGISTERS | address, count - 1)) + bytes(count))[2:]

    def _write(self, address: int, values: bytes) -> None:
        self.exchange(bytes((_WRITE_REGISTERS | address, len(values) - 1)) + values)
        found = self._read(address, len(values))
        if found != values:
            raise Fault("converter_dead", "the ADS1263 does not answer: " + describe_mismatch(found))
