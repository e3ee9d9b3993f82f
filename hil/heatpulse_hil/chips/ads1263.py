"""The ADS1263, in continuous mode, without chopping, IDACs or its calibration commands."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatpulse_hil.chips.ads1263_noise import adc1_noise, adc2_noise, fir_noise
from heatpulse_hil.chips.base import SpiChip
from heatpulse_hil.chips.sinc_filter import FirFilter, SincFilter
from heatpulse_hil.conditions import IDEAL, Conditions

POWER, INTERFACE, MODE0, MODE1, MODE2, INPMUX, TDACP, TDACN, ADC2CFG, ADC2MUX = 1, 2, 3, 4, 5, 6, 16, 17, 21, 22
REFMUX = 15
_DEFAULTS = bytes.fromhex("23 11 05 00 80 04 01 000000 000040 bb 00 00 00 00 00 00 00 00 01 0000 0040")
_RESTARTS_ADC1 = {3, 4, 5, 6, 13, 14, 15}
_RATES = (2.5, 5, 10, 50 / 3, 20, 50, 60, 100, 400, 1200, 2400, 4800, 7200, 14400, 19200, 38400)
# Samples a second, sinc order and the time to the first result.
_ADC2_MODES = ((10, 1, 121e-3), (100, 3, 31.2e-3), (400, 3, 8.71e-3), (800, 3, 4.97e-3))
# MODE1's code for the FIR filter, and the time beyond a period to its first result.
_FIR, _FIR_OVERHEAD = 4, 2.22e-3
# REFMUX for AIN4 and AVSS, where an ADR4525B is: ±0.02 % by its datasheet, and as much again from soldering.
_EXTERNAL, _EXTERNAL_ERROR = 0x1C, 4e-4
_START_WAIT = 52e-6
_SUPPLY = 5.0
# In kelvin, before the room drifts.
DIE_TEMPERATURE = 296.0
_LINEAR_MARGIN = 0.3
_ALARM_MARGIN = 0.2
_REFERENCE_ALARM, _LOW_ALARM, _HIGH_ALARM, _RANGE_ALARM = 0x10, 0x08, 0x04, 0x02


@functools.cache
def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ 0x107) if crc & 0x80 else crc << 1
    return crc


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _crc_of_byte(crc ^ byte)
    return crc


class Interference(NamedTuple):
    """At a pair of inputs, in volts: an offset, the peak of the mains' hum, and white noise per √Hz."""

    offset: float = 0.0
    hum: float = 0.0
    noise_density: float = 0.0


@dataclass
class _Conversion:
    """One converter while it runs."""

    mux: int
    gain: int
    has_amplifier: bool
    period: float
    # From the end of the filter's window to the result.
    delay: float
    due: float
    filter: SincFilter
    alarms: int = 0
    # Told to stop, it still finishes the conversion in progress.
    is_stopping: bool = False


class Ads1263(SpiChip):
    def __init__(self, random: np.random.Generator, conditions: Conditions = IDEAL) -> None:
        super().__init__()
        self._random = random
        self._mains = conditions.mains_frequency
        self.interference: Callable[[int, int], Interference] = lambda positive, negative: Interference()

        def error(typical: float, limit: float) -> float:
            """Even the ideal bench has these, since every run must measure them or be blind to them."""
            if conditions.parts == "at their limits":
                return conditions.error(limit, random)
            return float(np.clip(random.normal(0, typical), -limit, limit))

        # The typical values and the limits are those of TI's datasheet, SBAS661. Pairs are for ADC1 and ADC2.
        self.clock_error = error(5e-3, 0.02)
        self._offsets = (error(350e-6, 800e-6), error(150e-6, 500e-6))
        self._gain_errors = ([error(50e-6, 300e-6) for _ in range(8)], [error(500e-6, 3e-3) for _ in range(8)])
        self._test_dac_error = error(0.01, 0.03)
        self._offset_drifts = (conditions.error(53e-9, random, 11e-9), conditions.error(200e-9, random, 30e-9))
        self._internal_reference = 2.5 * (1 + conditions.error(2e-3, random, 1e-3))
        self._external_reference = 2.5 * (1 + conditions.error(_EXTERNAL_ERROR, random))
        self.die_temperature = DIE_TEMPERATURE
        # Those of ADC1 that ended between a start and a stop.
        self.conversions = 0
        self.reset()

    def reset(self) -> None:
        self.registers = bytearray(_DEFAULTS)
        self._running: list[_Conversion | None] = [None, None]
        self._data = [bytes(4), bytes(4)]
        self._status = 0
        self._reply = b""
        self._schedule()
        self.on_ready(True)

    def observe(self, end: float, pins: tuple[float, ...]) -> None:
        """Takes the pins' mean voltages, from mid-supply, over the time step that ends at `end`."""
        for conversion in self._running:
            if conversion:
                positive, negative = self._inputs(conversion.mux, pins)
                conversion.filter.add(end, self._amplify(conversion, positive, negative))

    def convert(self, now: float) -> None:
        index = 0 if self._running[0] and self._running[0].due <= now else 1
        conversion = self._running[index]
        assert conversion is not None
        offset = self._offsets[0] / conversion.gain if index == 0 else self._offsets[1]
        offset += self._offset_drifts[index] * (self.die_temperature - DIE_TEMPERATURE)
        volts = self._filtered(conversion, now - conversion.delay) + offset
        fraction = volts * conversion.gain * (1 + self._gain_errors[index][conversion.gain.bit_length() - 1])
        is_external = index == 0 and self.registers[REFMUX] == _EXTERNAL
        fraction /= self._external_reference if is_external else self._internal_reference
        if not (is_external or self.registers[POWER] & 0x01):
            fraction, conversion.alarms = 1.0, conversion.alarms | _REFERENCE_ALARM
        full = 1 << (31 if index == 0 else 23)
        code = min(max(round(fraction * full), -full), full - 1)
        self._data[index] = (code << 8 * index).to_bytes(4, "big", signed=True)
        conversion.due += conversion.period
        if conversion.is_stopping:
            self._running[index] = None
        self._schedule()
        if index == 1:
            self._status |= 0x80
            return
        self._status = self._status & 0x80 | 0x40 | conversion.alarms | (_RANGE_ALARM if abs(fraction) > 1.05 else 0)
        conversion.alarms = 0
        self.conversions += not conversion.is_stopping
        self.on_ready(True)
        self.on_ready(False)

    def _filtered(self, conversion: _Conversion, end: float) -> float:
        """The input over the window that closes at `end`. Hum is too quick for the time steps, so it is added here."""
        positive, negative, window = conversion.mux >> 4, conversion.mux & 15, conversion.filter
        if max(positive, negative) > 10:
            return window.result(end)
        offset, hum, noise_density = self.interference(positive, negative)
        if hum:
            offset += hum * window.gain(self._mains) * math.sin(math.tau * self._mains * (end - window.length / 2))
        return window.result(end, noise_density) + offset

    def exchange(self, byte: int, now: float) -> int:
        reply = self.output()
        self.take(byte, now)
        return reply

    def output(self) -> int:
        """The byte that it shifts out next."""
        received = self._received
        if not received:
            return 0
        opcode, position = received[0] & 0xE0, len(received) - 1
        if opcode == 0x20:
            at = (received[0] & 0x1F) + position - 1
            return self.registers[at] if position and position <= received[1] + 1 and at < len(self.registers) else 0
        return self._reply[position] if opcode != 0x40 and position < len(self._reply) else 0

    def take(self, byte: int, now: float) -> None:
        received = self._received
        received.append(byte)
        if len(received) == 1:
            self.on_ready(True)
            self._begin(byte, now)
        elif received[0] & 0xE0 == 0x40 and len(received) == received[1] + 3:
            self._write(received[0] & 0x1F, received[2:], now)
            received.clear()

    def _begin(self, byte: int, now: float) -> None:
        command = byte & 0xFE
        if command in (0x12, 0x14):
            self._reply = self._read_data(int(command == 0x14))
        elif byte < 0x20:
            self._received.clear()
            if command == 0x06:
                self.reset()
            elif command in (0x08, 0x0C):
                self._start(int(command == 0x0C), now)
            elif command == 0x0A and self._running[0]:
                self._running[0].is_stopping = True
            elif command == 0x0E:
                self._running[1] = None
                self._schedule()

    def _read_data(self, index: int) -> bytes:
        interface, data = self.registers[INTERFACE], self._data[index]
        status = self._status & (0xFF if index == 0 else 0xC0) | self.registers[POWER] >> 4 & 1
        self._status &= ~(0x40 << index)
        checked = data[: 4 - index]
        check = (b"", bytes([sum(checked) + 0x9B & 0xFF]), bytes([crc8(checked)]), b"")[interface & 3]
        return (bytes([status]) if interface & 0x04 else b"") + data + check

    def _write(self, address: int, values: bytearray, now: float) -> None:
        written = set(range(max(address, 1), min(address + len(values), len(self.registers))))
        for at in written:
            self.registers[at] = values[at - address]
        for index, restarts in enumerate((_RESTARTS_ADC1, {ADC2CFG, ADC2MUX})):
            if written & restarts:
                self._data[index] = bytes(4)
                self._status &= ~(0x40 << index)
                if old := self._running[index]:
                    self._start(index, now).is_stopping = old.is_stopping

    def _start(self, index: int, now: float) -> _Conversion:
        registers, is_fir = self.registers, False
        if index == 0:
            rate, gain, mux = _RATES[registers[MODE2] & 15], 1 << (registers[MODE2] >> 4 & 7), registers[INPMUX]
            is_fir = registers[MODE1] >> 5 == _FIR and rate <= 7200
            order = 5 if rate > 7200 else 1 if is_fir else (registers[MODE1] >> 5) + 1
            if registers[MODE0] or (is_fir and rate != 20):
                raise NotImplementedError("the emulated ADS1263 cannot chop, and has its FIR filter at one rate only")
            overhead = _FIR_OVERHEAD if is_fir else (354e-6, 424e-6, 424e-6, 424e-6, 77e-6)[order - 1]
            first, delay = order / rate + overhead, (overhead - _START_WAIT) / 2
            noise = fir_noise(gain) if is_fir else adc1_noise(rate, order, gain)
            has_amplifier = not registers[MODE2] & 0x80
        else:
            rate, order, first = _ADC2_MODES[registers[ADC2CFG] >> 6]
            gain, mux, delay = 1 << (registers[ADC2CFG] & 7), registers[ADC2MUX], 0.0
            noise, has_amplifier = adc2_noise(rate, gain), gain >= 8
        slow = 1 / (1 + self.clock_error)
        period, random = slow / rate, self._random
        window = FirFilter(period, noise, random) if is_fir else SincFilter(order, period, noise, random)
        conversion = _Conversion(mux, gain, has_amplifier, period, delay * slow, now + first * slow, window)
        self._running[index] = conversion
        self._schedule()
        return conversion

    def _schedule(self) -> None:
        first, second = self._running
        self.next_event = min(first.due if first else math.inf, second.due if second else math.inf)

    def _inputs(self, mux: int, pins: tuple[float, ...]) -> tuple[float, float]:
        positive, negative = mux >> 4, mux & 15
        if positive <= 10 and negative <= 10:
            return _SUPPLY / 2 + pins[positive], _SUPPLY / 2 + pins[negative]
        if positive == 14:
            return self._test_dac(TDACP), self._test_dac(TDACN)
        volts = {11: 122.4e-3 + 420e-6 * (self.die_temperature - 298.15), 12: _SUPPLY / 4, 13: 3.3 / 4}.get(positive, 0)
        return _SUPPLY / 2 + volts / 2, _SUPPLY / 2 - volts / 2

    def _test_dac(self, register: int) -> float:
        code = self.registers[register] & 0x1F
        step = 2.0 ** ((code & 15) - 8) if code & 15 else 0.0
        return _SUPPLY / 2 + (-step if code & 16 else step) * (1 + self._test_dac_error)

    @staticmethod
    def _amplify(conversion: _Conversion, positive: float, negative: float) -> float:
        """The input as it emerges from an amplifier whose outputs cannot reach the rails."""
        if not conversion.has_amplifier:
            return min(max(positive, -0.1), _SUPPLY + 0.1) - min(max(negative, -0.1), _SUPPLY + 0.1)
        common, swing = (positive + negative) / 2, (positive - negative) * conversion.gain / 2
        lowest, highest = common - abs(swing), common + abs(swing)
        if lowest >= _LINEAR_MARGIN and highest <= _SUPPLY - _LINEAR_MARGIN:
            return positive - negative
        conversion.alarms |= _LOW_ALARM * (lowest < _ALARM_MARGIN) | _HIGH_ALARM * (highest > _SUPPLY - _ALARM_MARGIN)
        return (_compress(common + swing) - _compress(common - swing)) / conversion.gain


def _compress(volts: float) -> float:
    linear = min(max(volts, _LINEAR_MARGIN), _SUPPLY - _LINEAR_MARGIN)
    return linear + 0.15 * math.tanh((volts - linear) / 0.15)
