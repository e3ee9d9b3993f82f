"""Sorts the ring of the ADS1263's replies into a block for each of its converters, and drops those that are unsound."""

from array import array
from time import ticks_diff, ticks_us

import micropython
from micropython import const

from heatpulse_firmware.source import Source

_WIDTH = const(10)
NEW_ADC2 = const(0x80)
NEW_ADC1 = const(0x40)
WAS_RESET = const(0x01)
# In place of the top byte of the ticks.
_OF_ADC2 = const(0xFF)
# Words of the state that `_copy_sound` shares: where to stop, and the bytes in each block; the sizes of ADC2's block
# and, in halfwords, of the ring.
_END = const(0)
_FILLED1 = const(1)
_FILLED2 = const(2)
_ROOM2 = const(3)
_HALVES = const(4)


def _crc_table() -> bytes:
    table = bytearray(256)
    for byte in range(256):
        crc = byte
        for _ in range(8):
            crc = ((crc << 1) ^ (0x07 if crc & 0x80 else 0)) & 0xFF
        table[byte] = crc
    return bytes(table)


_CRC = _crc_table()


def is_sound(sample: "bytes | bytearray | memoryview", fresh: int) -> bool:
    """Whether it is new, intact, and from a chip that has not reset. All zeros pass the CRC, but not the status."""
    crc = 0
    for byte in sample[5 : 9 if fresh == NEW_ADC1 else 8]:
        crc = _CRC[crc ^ byte]
    return sample[4] & (fresh | WAS_RESET) == fresh and crc == sample[9]


class Ring:
    def __init__(self, data: bytearray, adc1: Source, adc2: Source) -> None:
        self._data = data
        self._state = array("i", (0, 0, 0, len(adc2.block), len(data) // 2))
        self._adc1, self._adc2 = adc1, adc2
        self.clear(0, 0)

    def clear(self, adc1_rate: int, adc2_rate: int) -> None:
        self._rates = (adc1_rate, adc2_rate)
        # The converter's clock may be 2 % fast.
        self._shortest_us = 980_000 // max(adc1_rate + adc2_rate, 1)
        self._tail = self._head = 0
        self._looked = ticks_us()

    def sort(self, head: int) -> None:
        """Takes the replies before `head`, until a block is full."""
        size, adc1, adc2 = len(self._data), self._adc1, self._adc2
        head -= head % _WIDTH
        waiting, looked, self._looked, self._head = (self._head - self._tail) % size, self._looked, ticks_us(), head
        # DMA does not count its laps, so the time tells whether it may have come round to the tail.
        come = ticks_diff(self._looked, looked) // self._shortest_us
        if waiting + come * _WIDTH > size - size // 16:
            self._lose(waiting // _WIDTH + come * 49 // 50)
            return
        state = self._state
        while self._tail != head and adc1.filled < len(adc1.block) and adc2.filled < len(adc2.block):
            end = min(head if head > self._tail else size, self._tail + len(adc1.block) - adc1.filled)
            state[_END], state[_FILLED1], state[_FILLED2] = end, adc1.filled, adc2.filled
            at = _copy_sound(self._tail, self._data, self)
            _accept(adc1, state[_FILLED1])
            if self._rates[1]:
                _accept(adc2, state[_FILLED2])
            if at < end and state[_FILLED2] < len(adc2.block):
                self._reject(self._data[at : at + _WIDTH])
                at += _WIDTH
            self._tail = at % size

    def _reject(self, reply: bytearray) -> None:
        source = self._adc2 if reply[3] == _OF_ADC2 else self._adc1
        source.rejected += 1
        source.bad_in_a_row += 1
        source.last_bad = bytes(reply)

    def _lose(self, replies: int) -> None:
        self._tail = self._head
        of_adc2 = replies * self._rates[1] // sum(self._rates)
        self._adc1.overruns += replies - of_adc2
        self._adc2.overruns += of_adc2


def _accept(source: Source, filled: int) -> None:
    if filled > source.filled:
        source.accepted += (filled - source.filled) // _WIDTH
        source.filled, source.bad_in_a_row = filled, 0


@micropython.viper
def _copy_sound(at: int, buffer: object, ring: object) -> int:
    """`is_sound` at speed. Returns where it stopped: at the end, at an unsound reply, or with ADC2's block full."""
    data = ptr8(buffer)  # pyright: ignore[reportArgumentType]
    halves = ptr16(buffer)  # pyright: ignore[reportArgumentType]
    table = ptr8(_CRC)
    state = ptr32(ring._state)  # pyright: ignore[reportAttributeAccessIssue]
    first = ptr16(ring._adc1.block)  # pyright: ignore[reportAttributeAccessIssue]
    second = ptr16(ring._adc2.block)  # pyright: ignore[reportAttributeAccessIssue]
    end = state[_END]
    to = state[_FILLED1] >> 1
    while at < end:
        half = at >> 1
        crc = table[table[table[data[at + 5]] ^ data[at + 6]] ^ data[at + 7]]
        if data[at + 3] != _OF_ADC2:
            if data[at + 4] & (NEW_ADC1 | WAS_RESET) != NEW_ADC1 or table[crc ^ data[at + 8]] != data[at + 9]:
                break
            first[to] = halves[half]
            first[to + 1] = halves[half + 1]
            first[to + 2] = halves[half + 2]
            first[to + 3] = halves[half + 3]
            first[to + 4] = halves[half + 4]
            to += 5
        else:
            filled = state[_FILLED2]
            if data[at + 4] & (NEW_ADC2 | WAS_RESET) != NEW_ADC2 or crc != data[at + 9] or filled == state[_ROOM2]:
                break
            # It takes the ticks of the reply that announced it, which is the one before.
            before = (half if half else state[_HALVES]) - 5
            for index in range(5):
                second[(filled >> 1) + index] = halves[(before if index < 2 else half) + index]
            state[_FILLED2] = filled + _WIDTH
        at += _WIDTH
    state[_FILLED1] = to << 1
    return at
