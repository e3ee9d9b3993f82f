"""Consistent overhead byte stuffing, which frees the zero byte to delimit frames."""

from array import array

import micropython

from heatpulse_firmware.memory import FRAME, STUFFING_ROOM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from heatpulse_firmware.viper_types import ptr8, ptr32

# Where the open run's code byte is, and where the output ends.
_STATE = array("i", (0, 0))


def stuff(payload: "bytes | memoryview", trailer: bytes) -> memoryview:
    """Stuffs the two as one. The result overwrites the frame buffer, in which the payload may lie."""
    if len(payload) + len(trailer) > len(FRAME) - STUFFING_ROOM:
        raise ValueError("too long for a frame")
    state = _STATE
    state[0], state[1] = 0, 1
    _stuff(payload, len(payload), state)
    return memoryview(FRAME)[: _stuff(trailer, len(trailer), state)]


@micropython.viper
def _stuff(data: ptr8, size: int, state: ptr32) -> int:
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


def unstuff(data: bytes) -> bytes:
    out = bytearray()
    at = 0
    while at < len(data):
        code = data[at]
        run = data[at + 1 : at + code]
        at += code
        if code == 0 or at > len(data) or b"\x00" in run:
            raise ValueError("malformed COBS")
        out.extend(run)
        if code < 255 and at < len(data):
            out.append(0)
    return bytes(out)
