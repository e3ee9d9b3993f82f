import os
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from heatpulse import files
from heatpulse.codec import CODEC
from heatpulse.errors import InputError
from heatpulse.version import __version__
from heatpulse_protocol.framing import encode
from heatpulse_protocol.messages import RECORD_FORMAT, UNSEQUENCED

_SYNC_INTERVAL = 1.0


class RecordWriter:
    """Appends the board's bytes as they come. A crash of the host loses none; a power cut, the last second's."""

    def __init__(self, path: Path, append: bool = False) -> None:
        self.path = path
        self._file = files.open_to_append(path) if append else files.create(path)
        self._synced = time.monotonic()
        if not append:
            created = datetime.now(UTC).isoformat(timespec="seconds")
            fields = {"format": RECORD_FORMAT, "software": f"heatpulse {__version__}", "created": created}
            self.write(encode(CODEC, "record", UNSEQUENCED, fields))

    def write(self, data: bytes) -> None:
        try:
            # Past the file's buffer, so that a failed write is not tried again on closing.
            while data:
                data = data[os.write(self._file.fileno(), data) :]
            if time.monotonic() - self._synced > _SYNC_INTERVAL:
                self.sync()
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}; it holds the run up to here") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        with self._file:
            if error_type is None:
                self.sync()

    def sync(self) -> None:
        os.fsync(self._file.fileno())
        self._synced = time.monotonic()
