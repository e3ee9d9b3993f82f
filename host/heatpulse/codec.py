"""The host's msgpack and COBS."""

import msgpack
from cobs import cobs

from heatpulse_protocol.framing import Codec


def pack(value: object) -> bytes:
    return msgpack.packb(value) or b""


def _stuff(payload: bytes | memoryview, trailer: bytes) -> bytes:
    return cobs.encode(bytes(payload) + trailer)


def _unstuff(data: bytes | memoryview) -> bytes:
    try:
        return cobs.decode(bytes(data))
    except cobs.DecodeError as error:
        raise ValueError(str(error)) from None


CODEC = Codec(pack, msgpack.unpackb, _stuff, _unstuff)
