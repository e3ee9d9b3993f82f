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

_CHUNK = 1 << 20


@dataclass(frozen=True)
class Record:
    runs: list[Run]
    # What was wrong with the file, in sentences.
    warnings: list[str]
    events: list[Message]


def is_record(path: Path) -> bool:
    with files.open_to_read(path) as file:
        return path.suffix == ".hp" or bool(Decoder(CODEC).feed(file.read(4 * MAX_FRAME_SIZE)))


def first_method(path: Path) -> str | None:
    """That of the first measurement in it, if it is a record and holds one."""
    runs = read_record(path).runs if is_record(path) else []
    return next((str(run.notes["method"]) for run in runs if "method" in run.notes), None)


def read_record(path: Path) -> Record:
    """Gives up every intact frame, whatever lies between them."""
    decoder, frames, events = Decoder(CODEC), 0, []
    earlier: list[Run] = []
    current: dict[int, Run] = {}
    # What the decoder had lost when the board's own copy of the run was added, which makes that good.
    forgiven = (0, 0)
    origin: dict[str, Any] = {}
    with files.open_to_read(path) as file:
        limits.require(str(path), path.stat().st_size, limits.RECORD_BYTES, "bytes")
        while True:
            chunk = file.read(_CHUNK)
            # The last frame may lack nothing but its delimiter.
            for message in decoder.feed(chunk or b"\0"):
                frames += 1
                if message.name == "record" and message["format"] > RECORD_FORMAT:
                    raise InputError(f"{path} has format {message['format']}, from {message['software']}; upgrade")
                if message.name == "record" and current:
                    forgiven = (decoder.rejected_bytes, decoder.missing_frames)
                elif message.name == "record":
                    origin = origin or message.fields
                elif message.name == "event":
                    events.append(message)
                    # Another mission counts its runs from the start again.
                    if message["kind"] == "boot":
                        earlier, current = earlier + list(current.values()), {}
                elif (number := message.fields.get("run")) is not None:
                    if number not in current:
                        current[number] = Run(number)
                    current[number].add(message)
            if not chunk:
                break
    runs, unreadable, missing = earlier + list(current.values()), decoder.rejected_bytes, decoder.missing_frames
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
    for run in runs:
        run.damage, run.origin = warnings, origin
        with suppress(ValueError, KeyError, OverflowError):
            began = [min(log.first_heard for log in one.logs.values()) for one in (runs[0], run)]
            run.started = datetime.fromisoformat(origin["created"]) + timedelta(microseconds=began[1] - began[0])
    return Record([run for run in runs if run.header is not None], warnings, events)
