"""Consistent overhead byte stuffing, which frees the zero byte to delimit frames."""

from array import array

import micropython

from heatpulse_firmware.memory import FRAME, STUFFING_ROOM

# Where the open run's code byte is.
_CODE_AT = array("i", (0,))


def stuff(payload: "bytes | memoryview", trailer: bytes) -> memoryview:
    """Stuffs the two as one. The result overwrites the frame buffer, in which the payload may lie."""
    if len(payload) + len(trailer) > len(FRAME) - STUFFING_ROOM:
        raise ValueError("too long for a frame")
    _CODE_AT[0] = 0
    return memoryview(FRAME)[: _stuff(0, _stuff(0, 1, payload), trailer)]


@micropython.viper
def _stuff(index: int, end: int, buffer: object) -> int:
    """Viper keeps only its first variables in registers, so the two counters come as arguments."""
    data = ptr8(buffer)  # pyright: ignore[reportArgumentType]
    out = ptr8(FRAME)
    size = int(len(buffer))  # pyright: ignore[reportArgumentType]  # noqa: RUF046 - a cast to viper's int
    code_at = ptr32(_CODE_AT)[0]
    while index < size:
        stop = index + code_at + 255 - end
        if stop > size:
            stop = size
        while index < stop and data[index]:
            out[end] = data[index]
            index += 1
            end += 1
        if index < size:
            out[code_at] = end - code_at
            # A zero ends its run and is dropped. A full run ends without one.
            if end - code_at < 255:
                index += 1
            code_at = end
            end += 1
    out[code_at] = end - code_at
    ptr32(_CODE_AT)[0] = code_at
    return end


def unstuff(data: "bytes | memoryview") -> memoryview:
    """The result lies in the frame buffer."""
    size = _unstuff(data, len(data)) if len(data) <= len(FRAME) else -1
    if size < 0:
        raise ValueError("malformed COBS")
    return memoryview(FRAME)[:size]


@micropython.viper
def _unstuff(buffer: object, size: int) -> int:
    data = ptr8(buffer)  # pyright: ignore[reportArgumentType]
    out = ptr8(FRAME)
    at = 0
    end = 0
    while at < size:
        code = data[at]
        if code == 0 or at + code > size:
            return -1
        for index in range(at + 1, at + code):
            if data[index] == 0:
                return -1
            out[end] = data[index]
            end += 1
        at += code
        if code < 255 and at < size:
            out[end] = 0
            end += 1
    return end
