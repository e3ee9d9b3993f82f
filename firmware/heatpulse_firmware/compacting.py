"""Shrinks a block of ADC1's samples to three bytes each, since USB cannot carry the fastest rates whole.

`heatpulse_protocol.compact` describes the form, and undoes it.
"""

import micropython

from heatpulse_firmware.memory import FRAME


@micropython.viper
def compact(at: int, end: int, buffer: object) -> int:
    """Writes into the frame buffer from `end`, and returns where it stopped; or 0 if the block has no compact form.

    `at` is 0: viper keeps only its first variables in registers, so the counters come as arguments.
    """
    data = ptr8(buffer)  # pyright: ignore[reportArgumentType]
    out = ptr8(FRAME)
    size = int(len(buffer))  # pyright: ignore[reportArgumentType]  # noqa: RUF046 - a cast to viper's int
    if size < 20:
        return 0
    while at < 9:
        out[end] = data[at]
        at += 1
        end += 1
    at = 10
    shortest = (data[10] - data[0] - 1) & 0xFF
    out[end] = shortest
    end += 1
    # The status byte's top bit is news of ADC2, and no part of the sample.
    status = data[4] | 0x80
    ticks = data[0] | data[1] << 8 | data[2] << 16
    top = data[5] << 8 | data[6]
    while at < size:
        ticks += shortest
        late = (data[at] - ticks) & 0xFF
        ticks += late
        before = top
        top = data[at + 5] << 8 | data[at + 6]
        if late > 3 or (top - before + 31) & 0xFFFF > 62 or data[at + 4] | 0x80 != status:
            return 0
        out[end] = late << 6 | top & 0x3F
        out[end + 1] = data[at + 7]
        out[end + 2] = data[at + 8]
        at += 10
        end += 3
    # A gap of a multiple of 256 µs shows only in the sum.
    if (ticks >> 8) & 0xFFFF != data[at - 9] | data[at - 8] << 8:
        return 0
    return end
