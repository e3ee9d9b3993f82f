"""Consistent overhead byte stuffing, which frees the zero byte to delimit frames."""

from array import array

import micropython

from heatpulse_firmware.memory import FRAME, STUFFING_ROOM

# Where the open run's code byte is, and where the output ends.
_STATE = array("i", (0, 0))


def stuff(payload: "bytes | memoryview", trailer: bytes) -> memoryview:
    """Stuffs the two as one. The result overwrites the frame buffer, in which the payload may lie."""
    if len(payload) + len(trailer) > len(FRAME) - STUFFING_ROOM:
        raise ValueError("too long for a frame")
    _STATE[0], _STATE[1] = 0, 1
    _stuff(payload, len(payload))
    return memoryview(FRAME)[: _stuff(trailer, len(trailer))]


@micropython.viper
def _stuff(buffer: object, size: int) -> int:
    data = ptr8(buffer)  # pyright: ignore[reportArgumentType]
    state = ptr32(_STATE)
    out = ptr8(FRAME)
    code_at = state[0]
    end = state[1]
    for index in range(size):
        if end - code_at == 255:
            out[code_at] = 255
            code_at = end
            end += 1
        byte = data[index]
        if byte:
            out[end] = byte
        else:
            out[code_at] = end - code_at
            code_at = end
        end += 1
    out[code_at] = end - code_at
    state[0] = code_at
    state[1] = end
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
