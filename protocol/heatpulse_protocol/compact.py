"""The compact form of a block of ADC1's samples. Only a host loads this.

The first sample is whole, but in place of its CRC stands an interval in microseconds. Each of the others is three
bytes, high first: two bits for how much longer than that it came after the one before, and the low 22 bits of its code,
which is the nearest such to the one before. All have the first one's status.
"""

import struct

_TICKS_MASK = (1 << 30) - 1
_EACH, _WHOLE = 3, 10
_SPAN = 1 << 22
_NEW_ADC2 = 0x80


def _crc_of(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ 0x107) if byte & 0x80 else byte << 1
    return byte


_CRC = bytes(_crc_of(byte) for byte in range(256))


def expand(data: bytes) -> bytes:
    """The samples as a `samples` frame holds them, with the CRCs that the board checked. Raises ValueError."""
    if len(data) < _WHOLE or (len(data) - _WHOLE) % _EACH:
        raise ValueError("compact samples are cut short")
    ticks, code = int.from_bytes(data[:4], "little"), int.from_bytes(data[5:9], "big")
    times, codes, interval = [ticks], [code], data[9]
    for high, middle, low in zip(data[10::_EACH], data[11::_EACH], data[12::_EACH]):
        ticks = (ticks + interval + (high >> 6)) & _TICKS_MASK
        code = (code + ((high << 16 | middle << 8 | low) - code + _SPAN // 2) % _SPAN - _SPAN // 2) & 0xFFFFFFFF
        times.append(ticks)
        codes.append(code)
    count = len(times)
    stamps, readings = struct.pack(f"<{count}I", *times), struct.pack(f">{count}I", *codes)
    samples, crcs = bytearray(_WHOLE * count), bytes(count)
    samples[4::_WHOLE] = bytes((data[4] & ~_NEW_ADC2,)) * count
    for place in range(4):
        samples[place::_WHOLE] = stamps[place::4]
        samples[5 + place :: _WHOLE] = readings[place::4]
        crcs = bytes(_CRC[crc ^ byte] for crc, byte in zip(crcs, readings[place::4]))
    samples[9::_WHOLE] = crcs
    return bytes(samples)
