import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from heatpulse import files
from heatpulse.codec import CODEC
from heatpulse.errors import InputError
from heatpulse.readers import limits
from heatpulse.records.run import Run
from heatpulse_protocol.framing import Decoder
from heatpulse_protocol.messages import MAX_FRAME_SIZE, RECORD_FORMAT, Message

_BYTES_AT_A_TIME = 1 << 20
_TO_A_FRAMES_END = re.compile(rb"\0*[^\0]*\0?")


@dataclass(frozen=True)
class Record:
    runs: list[Run]
    # What was wrong with the file, in sentences.
    warnings: list[str]
    events: list[Message]


def is_record(path: Path) -> bool:
    with files.open_to_read(path) as file:
        return path.suffix == ".hp" or bool(Decoder(CODEC).feed(file.read(4 * MAX_FRAME_SIZE)))


def read_record(path: Path) -> Record:
    """Every run and event that its intact frames hold. Raises `InputError` if it has none, or is of a newer format."""
    decoder, frames, events = Decoder(CODEC), 0, []
    runs: list[Run] = []
    since_boot: dict[int, Run] = {}
    # What the decoder had lost when the board's own copy of the run was added, which makes that good.
    forgiven = (0, 0)
    origin: dict[str, Any] = {}
    for message in _messages(path, decoder):
        frames += 1
        if message.name == "record":
            if message["format"] > RECORD_FORMAT:
                raise InputError(f"{path} has format {message['format']}, from {message['software']}; upgrade")
            if since_boot:
                forgiven = (decoder.rejected_bytes, decoder.missing_frames)
            elif not origin:
                origin = message.fields
        elif message.name == "event":
            events.append(message)
            # Another mission counts its runs from the start again.
            if message["kind"] == "boot":
                since_boot.clear()
        elif (number := message.fields.get("run")) is not None:
            if number not in since_boot:
                since_boot[number] = Run(number)
                runs.append(since_boot[number])
            since_boot[number].add(message)
    unreadable, missing = decoder.rejected_bytes, decoder.missing_frames
    if not frames:
        raise InputError(f"{path} is not a heatpulse record: it holds no intact frame")
    warnings = []
    if (unreadable, missing) != forgiven:
        warnings.append(
            f"{path} is damaged: {unreadable} bytes are unreadable and {missing} "
            f"frames are missing; {frames} intact frames were read"
        )
    if any(run.end is None for run in runs):
        warnings.append(f"{path} is cut short: a run in it has no end")
    if any(run.header is None for run in runs):
        warnings.append(f"{path} has lost both copies of a run's header, without which its samples mean nothing")
    record_began = runs[0].first_heard if runs else None
    for run in runs:
        run.damage, run.origin = warnings, origin
        if record_began is not None and (began := run.first_heard) is not None:
            # The date may be lost or unreadable.
            with suppress(ValueError, KeyError, OverflowError):
                run.started = datetime.fromisoformat(origin["created"]) + timedelta(microseconds=began - record_began)
    return Record([run for run in runs if run.header is not None], warnings, events)


def _messages(path: Path, decoder: Decoder) -> Iterator[Message]:
    with files.open_to_read(path) as file:
        limits.require(str(path), path.stat().st_size, limits.RECORD_BYTES, "bytes")
        while chunk := file.read(_BYTES_AT_A_TIME):
            # A frame at a time, so that the decoder's counts go no further than the message that is yielded.
            for piece in _TO_A_FRAMES_END.findall(chunk):
                yield from decoder.feed(piece)
    # The last frame may lack nothing but its delimiter.
    yield from decoder.feed(b"\0")
