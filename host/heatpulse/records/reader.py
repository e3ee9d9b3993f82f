from dataclasses import dataclass
from pathlib import Path

from heatpulse import files
from heatpulse.codec import CODEC
from heatpulse.errors import InputError
from heatpulse.records.run import Run
from heatpulse_protocol.framing import Decoder
from heatpulse_protocol.messages import MAX_FRAME_SIZE, RECORD_FORMAT

_CHUNK = 1 << 20


@dataclass(frozen=True)
class Record:
    runs: list[Run]
    # What was wrong with the file, in sentences.
    warnings: list[str]


def is_record(path: Path) -> bool:
    with files.open_to_read(path) as file:
        return path.suffix == ".hp" or bool(Decoder(CODEC).feed(file.read(4 * MAX_FRAME_SIZE)))


def read_record(path: Path) -> Record:
    """Gives up every intact frame, whatever lies between them."""
    decoder = Decoder(CODEC)
    runs: dict[int, Run] = {}
    frames = 0
    with files.open_to_read(path) as file:
        while True:
            chunk = file.read(_CHUNK)
            # The last frame may lack nothing but its delimiter.
            for message in decoder.feed(chunk or b"\0"):
                frames += 1
                if message.name == "record" and message["format"] > RECORD_FORMAT:
                    raise InputError(f"{path} has format {message['format']}, from {message['software']}; upgrade")
                if (number := message.fields.get("run")) is not None:
                    if number not in runs:
                        runs[number] = Run(number)
                    runs[number].add(message)
            if not chunk:
                break
    if not frames:
        raise InputError(f"{path} is not a heatpulse record: it holds no intact frame")
    warnings = []
    if decoder.rejected_frames or decoder.missing_frames:
        warnings.append(
            f"{path} is damaged: {decoder.rejected_bytes} bytes are unreadable and {decoder.missing_frames} "
            f"frames are missing; {frames} intact frames were read"
        )
    if any(run.end is None for run in runs.values()):
        warnings.append(f"{path} is cut short: a run in it has no end")
    if any(run.header is None for run in runs.values()):
        warnings.append(f"{path} has lost both copies of a run's header, without which its samples mean nothing")
    for run in runs.values():
        run.damage = warnings
    return Record([run for run in runs.values() if run.header is not None], warnings)
