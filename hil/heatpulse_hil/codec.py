import msgpack
from cobs import cobs

from heatpulse_protocol.framing import Codec


def _unstuff(data: bytes | memoryview) -> bytes:
    try:
        return cobs.decode(bytes(data))
    except cobs.DecodeError as error:
        raise ValueError(str(error)) from None


CODEC = Codec(
    lambda value: msgpack.packb(value) or b"",
    msgpack.unpackb,
    lambda payload, trailer: cobs.encode(bytes(payload) + trailer),
    _unstuff,
)
