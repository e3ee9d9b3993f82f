"""An SD card in SPI mode, with an empty FAT16 volume on it."""

import struct
from binascii import crc_hqx
from collections import deque
from collections.abc import Callable

import numpy as np

from heatpulse_hil.faults import Kind

SECTOR = 512
_IDLE, _ILLEGAL, _BAD_CRC, _BAD_ADDRESS = 0x01, 0x04, 0x08, 0x40
_ACCEPTED, _CRC_REJECTED, _WRITE_REJECTED = 0xE5, 0xEB, 0xED
_START_TIME = 0.03
_WRITE_TIME, _SLOWEST_WRITE, _SLOW_SHARE = 1.5e-3, 0.45, 0.01
# Most cards keep a sector whole through a power cut. This share of the time, this one does not.
_TEARING_SHARE = 0.25
_ROOT_ENTRIES = 512


def crc7(data: bytes) -> int:
    remainder = int.from_bytes(data, "big") << 7
    while remainder.bit_length() > 7:
        remainder ^= 0x89 << (remainder.bit_length() - 8)
    return remainder


def empty_volume(sectors: int) -> dict[int, bytes]:
    """The sectors that are not all zeros."""
    per_cluster = next(size for size in (1, 2, 4, 8, 16, 32, 64) if sectors // size < 65_000)
    table = sectors // per_cluster * 2 // SECTOR + 1
    layout = (SECTOR, per_cluster, 1, 2, _ROOT_ENTRIES, 0, 0xF8, table, 63, 255, 0, sectors)
    boot = b"\xeb\x3c\x90HEATPULS" + struct.pack("<HBHBHHBHHHII", *layout) + b"\x80\0\x29\0\0\0\0NO NAME    FAT16   "
    first = b"\xf8\xff\xff\xff".ljust(SECTOR, b"\0")
    return {0: boot.ljust(SECTOR - 2, b"\0") + b"\x55\xaa", 1: first, 1 + table: first}


class SdCard:
    def __init__(self, megabytes: float = 64, seed: int = 0, high_capacity: bool = True) -> None:
        self.size = int(megabytes * 2048)
        self.sectors = empty_volume(self.size)
        self.faults: set[Kind] = set()
        self.on_write: Callable[[float], None] = lambda duration: None
        self._high_capacity = high_capacity
        self._random = np.random.default_rng(seed)
        self._writing: tuple[int, bytes] | None = None
        self._busy_until = 0.0
        self.lose_power(0.0)

    def lose_power(self, now: float) -> None:
        if self._writing and now < self._busy_until:
            number, old = self._writing
            chance = self._random.random()
            if chance < _TEARING_SHARE:
                self.sectors[number] = self._random.bytes(SECTOR)
            elif chance < 0.6:
                self.sectors[number] = old
        self._writing, self._busy_until = None, 0.0
        self._in_spi_mode = self._is_ready = self._checks_crc = self._is_application = False
        self._ready_at: float | None = None
        self._received = bytearray()
        self._target: int | None = None
        self._output: deque[int] = deque()

    def deselect(self) -> None:
        self._output.clear()

    def exchange(self, byte: int, now: float) -> int:
        if Kind.CARD_MISSING in self.faults:
            return 0xFF
        if Kind.CARD_STUCK in self.faults:
            return 0
        if not self._output and now < self._busy_until:
            return 0
        reply = self._output.popleft() if self._output else 0xFF
        if self._target is not None:
            self._take_data(self._target, byte, now)
        elif self._received or byte & 0xC0 == 0x40:
            self._received.append(byte)
            if len(self._received) == 6:
                frame, self._received = bytes(self._received), bytearray()
                self._output = deque(b"\xff" + self._answer(frame, now))
        return reply

    def _take_data(self, number: int, byte: int, now: float) -> None:
        if self._received or byte == 0xFE:
            self._received.append(byte)
        if len(self._received) < SECTOR + 3:
            return
        data, crc = bytes(self._received[1:-2]), int.from_bytes(self._received[-2:], "big")
        self._received, self._target = bytearray(), None
        if self._checks_crc and crc != crc_hqx(data, 0):
            self._output.append(_CRC_REJECTED)
        elif Kind.CARD_REJECTS in self.faults:
            self._output.append(_WRITE_REJECTED)
        else:
            self._output.append(_ACCEPTED)
            self._writing, self.sectors[number] = (number, self.sectors.get(number, bytes(SECTOR))), data
            slow = Kind.CARD_SLOW in self.faults or self._random.random() < _SLOW_SHARE
            self._busy_until = now + (_SLOWEST_WRITE if slow else _WRITE_TIME)
            self.on_write(self._busy_until - now)

    def _answer(self, frame: bytes, now: float) -> bytes:
        index, argument = frame[0] & 0x3F, int.from_bytes(frame[1:5], "big")
        is_application, self._is_application = self._is_application, index == 55
        is_sound = frame[5] == crc7(frame[:5]) << 1 | 1
        if index == 0 and is_sound:
            self._in_spi_mode, self._is_ready, self._ready_at = True, False, None
        if not self._in_spi_mode:
            return b""
        state = 0 if self._is_ready else _IDLE
        if not is_sound and (self._checks_crc or index in (0, 8)):
            return bytes([state | _BAD_CRC])
        if index == 41 and is_application:
            self._ready_at = self._ready_at or now + _START_TIME
            self._is_ready = now >= self._ready_at and bool(argument >> 30 or not self._high_capacity)
            return bytes([not self._is_ready])
        if index in (17, 24) and self._is_ready:
            return self._transfer(index, argument if self._high_capacity else argument // SECTOR)
        if index == 59:
            self._checks_crc = bool(argument & 1)
        # A card of the first version does not know command 8.
        tails = {0: b"", 13: b"\0", 16: b"", 55: b"", 58: bytes([0x80 | self._high_capacity << 6, 0xFF, 0x80, 0])}
        tails |= {59: b"", 8: frame[1:5]} if self._high_capacity else {59: b""}
        return bytes([state]) + tails[index] if index in tails else bytes([state | _ILLEGAL])

    def _transfer(self, index: int, number: int) -> bytes:
        if number >= self.size:
            return bytes([_BAD_ADDRESS])
        if index == 24:
            self._target = number
            return b"\0"
        data = self.sectors.get(number, bytes(SECTOR))
        crc = crc_hqx(data, 0) ^ (Kind.CARD_NOISE in self.faults)
        return b"\0\xff\xfe" + data + crc.to_bytes(2, "big")
