"""A mission as the board takes it: settings, entries, and the order in which they come."""

import struct
import zlib
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from heatpulse.codec import pack
from heatpulse_protocol.logs import MISSION_FORMAT
from heatpulse_protocol.program import walk


@dataclass(frozen=True)
class Pause:
    seconds: float

    def packed(self) -> bytes:
        return pack({"wait": self.seconds})


@dataclass(frozen=True)
class Task:
    """A program. Unless its notes name a method, it only waits for something, and leaves no record."""

    name: str
    program: dict[str, Any]
    notes: dict[str, Any]
    # Where `duration_ms` would mislead, because steps may end early.
    expected_seconds: float | None = None
    # What the front panel needs to fit the run.
    fit: dict[str, Any] | None = None

    @property
    def steps(self) -> list[dict[str, Any]]:
        return list(walk(self.program["steps"]))

    @property
    def is_kept(self) -> bool:
        return "method" in self.notes

    @property
    def seconds(self) -> float:
        """With each step's overhead, and that of saving the run."""
        each = (step.get("duration_ms", 150) / 1000 + 0.02 for step in self.steps)
        return (self.expected_seconds or sum(each)) + self.is_kept

    def packed(self) -> bytes:
        return pack(
            {
                "name": self.name,
                "program": pack(self.program),
                "notes": pack(self.notes),
                "keep": self.is_kept,
                "moves": any(step["op"] == "move" for step in self.steps),
                "seconds": round(self.seconds),
                "fit": self.fit,
            }
        )


@dataclass(frozen=True)
class Mission:
    # Those that the board reads; docs/protocol.md lists them.
    settings: dict[str, Any]
    order: list[Pause | Task]
    needs_card: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def tasks(self) -> list[Task]:
        """Each once."""
        return list({id(entry): entry for entry in self.order if isinstance(entry, Task)}.values())

    def packed(self, identity: str) -> bytes:
        entries = {id(entry): entry for entry in self.order}
        parts = [_sized(entry.packed()) for entry in entries.values()]
        offsets = dict(zip(entries, accumulate(map(len, parts), initial=0), strict=False))
        settings = self.settings | {"format": MISSION_FORMAT, "id": identity, "length": len(self.order)}
        order = struct.pack(f"<{len(self.order)}I", *(offsets[id(entry)] for entry in self.order))
        data = b"".join([_sized(pack(settings)), order, *parts])
        return data + struct.pack("<I", zlib.crc32(data))


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data
