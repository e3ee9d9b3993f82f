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
        unpack: "Callable[[Buffer], object]",
        stuff: "Callable[[Buffer, bytes], Buffer]",
        unstuff: "Callable[[Buffer], Buffer]",
    ) -> None:
        self.pack = pack
        self.unpack = unpack
        self.stuff = stuff
        self.unstuff = unstuff


def encode(codec: Codec, name: str, sequence: int, fields: dict) -> bytes:
    return DELIMITER + bytes(encode_body(codec, name, sequence, fields)) + DELIMITER


def encode_body(codec: Codec, name: str, sequence: int, fields: dict) -> "Buffer":
    """What goes between the delimiters. The board's codec builds it without a copy."""
    body = sealed(codec, codec.pack(to_list(name, sequence, fields)))
    if len(body) > MAX_FRAME_SIZE:
        raise ValueError(f"a {name} frame of {len(body)} bytes exceeds the limit of {MAX_FRAME_SIZE}")
    return body


def sealed(codec: Codec, payload: "Buffer") -> "Buffer":
    """The payload and its CRC, stuffed."""
    return codec.stuff(payload, struct.pack("<I", crc32(payload)))


class Decoder:
    """Turns a byte stream into messages, holding at most one frame and counting all it rejects."""

    def __init__(self, codec: Codec, drop_repeats: bool = True, buffer: "bytearray | None" = None) -> None:
        self.rejected_frames = 0
        self.rejected_bytes = 0
        self.missing_frames = 0
        self.repeated_frames = 0
        self._codec = codec
        self._drop_repeats = drop_repeats
        self._buffer = memoryview(buffer or bytearray(MAX_FRAME_SIZE))
        self._held = 0
        self._sequence = UNSEQUENCED

    def feed(self, data: bytes) -> list[Message]:
        pieces = data.split(DELIMITER)
        unfinished = pieces.pop()
        messages = []
        for piece in pieces:
            body: Buffer = piece
            size = self._held + len(piece)
            if self._held:
                self._hold(piece)
                body, self._held = self._buffer[:size], 0
            if size:
                message = self._decode(body) if size <= MAX_FRAME_SIZE else None
                if message is None:
                    self.rejected_frames += 1
                    self.rejected_bytes += size
                elif self._is_new(message.sequence):
                    messages.append(message)
        self._hold(unfinished)
        return messages

    def _hold(self, piece: bytes) -> None:
        """Bytes past the size of a frame are counted but not kept."""
        start, self._held = self._held, self._held + len(piece)
        if self._held <= MAX_FRAME_SIZE:
            self._buffer[start : self._held] = piece

    def _decode(self, piece: "Buffer") -> "Message | None":
        try:
            body = self._codec.unstuff(piece)
            payload = body[:-_CRC_SIZE]
            if not payload or struct.pack("<I", crc32(payload)) != bytes(body[-_CRC_SIZE:]):
                raise ValueError("bad CRC")
            return from_list(self._codec.unpack(payload))
        except ValueError:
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
