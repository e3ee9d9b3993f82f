"""Frames: a zero, COBS(msgpack + CRC-32), a zero.

The leading zero ends whatever noise or REPL text came before, so that it cannot spoil the frame.
Each end brings its own msgpack and COBS code as a `Codec`.
"""

import struct
from binascii import crc32

from heatpulse_protocol.messages import LAST_SEQUENCE, MAX_FRAME_SIZE, UNSEQUENCED, Message, from_list, to_list

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035 - MicroPython's stubs keep it here

    Buffer = bytes | memoryview

DELIMITER = b"\x00"
_CRC_SIZE = 4
# A longer jump in the sequence is a board that restarted, not a count of lost frames.
_LONGEST_GAP = LAST_SEQUENCE // 2


class Codec:
    """`stuff` takes a payload and its trailer. `unpack` and `unstuff` raise ValueError for malformed input."""

    def __init__(
        self,
        pack: "Callable[[object], Buffer]",
        unpack: "Callable[[bytes], object]",
        stuff: "Callable[[Buffer, bytes], Buffer]",
        unstuff: "Callable[[bytes], bytes]",
    ) -> None:
        self.pack = pack
        self.unpack = unpack
        self.stuff = stuff
        self.unstuff = unstuff


def encode(codec: Codec, name: str, sequence: int, fields: dict) -> bytes:
    return DELIMITER + bytes(encode_body(codec, name, sequence, fields)) + DELIMITER


def encode_body(codec: Codec, name: str, sequence: int, fields: dict) -> "Buffer":
    """What goes between the delimiters. The board's codec builds it without a copy."""
    payload = codec.pack(to_list(name, sequence, fields))
    body = codec.stuff(payload, struct.pack("<I", crc32(payload)))
    if len(body) > MAX_FRAME_SIZE:
        raise ValueError(f"a {name} frame of {len(body)} bytes exceeds the limit of {MAX_FRAME_SIZE}")
    return body


class Decoder:
    """Turns a byte stream into messages, holding at most one frame and counting all it rejects."""

    def __init__(self, codec: Codec, drop_repeats: bool = True) -> None:
        self.rejected_frames = 0
        self.rejected_bytes = 0
        self.missing_frames = 0
        self.repeated_frames = 0
        self._codec = codec
        self._drop_repeats = drop_repeats
        self._partial = b""
        self._oversized = False
        self._sequence = UNSEQUENCED

    @property
    def pending_bytes(self) -> int:
        return len(self._partial)

    def feed(self, data: bytes) -> list[Message]:
        pieces = (self._partial + data).split(DELIMITER)
        self._partial = pieces.pop()
        messages = []
        for piece in pieces:
            if self._oversized:
                self._oversized = False
                self.rejected_bytes += len(piece)
            elif piece:
                message = self._decode(piece)
                if message is not None and self._is_new(message.sequence):
                    messages.append(message)
        if len(self._partial) > MAX_FRAME_SIZE:
            self.rejected_frames += not self._oversized
            self.rejected_bytes += len(self._partial)
            self._partial = b""
            self._oversized = True
        return messages

    def _decode(self, piece: bytes) -> "Message | None":
        try:
            if len(piece) > MAX_FRAME_SIZE:
                raise ValueError("too long")
            body = self._codec.unstuff(piece)
            payload = body[:-_CRC_SIZE]
            if not payload or struct.pack("<I", crc32(payload)) != body[-_CRC_SIZE:]:
                raise ValueError("bad CRC")
            return from_list(self._codec.unpack(payload))
        except ValueError:
            self.rejected_frames += 1
            self.rejected_bytes += len(piece)
            return None

    def _is_new(self, sequence: int) -> bool:
        previous, self._sequence = self._sequence, sequence
        if UNSEQUENCED in (sequence, previous) or not self._drop_repeats:
            return True
        step = (sequence - previous) % LAST_SEQUENCE
        if step == 0:
            self.repeated_frames += 1
            return False
        if step < _LONGEST_GAP:
            self.missing_frames += step - 1
        return True
