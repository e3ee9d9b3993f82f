"""Putting a mission on a board, and bringing its logs back."""

import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from heatpulse.codec import CODEC
from heatpulse.device import logs
from heatpulse.device.client import Client
from heatpulse.errors import HeatpulseError, InputError, InstrumentError
from heatpulse.flight.mission import Mission
from heatpulse_protocol.framing import Decoder
from heatpulse_protocol.logs import CARD_LOGS, FLASH_LOGS, LONGEST_READ

# Where the lesser copy goes, if the flash's and the card's differ.
OTHER_COPIES = "other-copies"
_PARTS = ".partial"


@dataclass
class Fetched:
    new: list[str] = field(default_factory=list)
    already_here: list[str] = field(default_factory=list)
    deleted: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def load(client: Client, mission: Mission) -> str:
    """Stores the mission, and returns the name that its files will start with. The old stays if the board refuses."""
    identity = secrets.token_hex(3)
    data = mission.packed(identity)
    for offset in range(0, len(data), LONGEST_READ):
        client.command("store", offset=offset, data=data[offset : offset + LONGEST_READ])
    client.command("load")
    client.info = client.greet()
    if (client.info["standalone"]["mission"] or {}).get("id") != identity:
        raise InstrumentError("the board did not keep the mission; check its flash")
    return identity


def fetch(client: Client, folder: Path, delete: bool, advance: Callable[[int, int], None]) -> Fetched:
    """Copies every log into the folder; `delete` removes those now safe. `advance` gets the bytes done, and in all."""
    fetched, found = Fetched(), logs.list_logs(client, FLASH_LOGS)
    try:
        found += logs.list_logs(client, CARD_LOGS)
    except InputError as error:
        fetched.problems.append(f"the card cannot be listed: {error}")
    total, done = sum(log.size for log in found), 0
    try:
        (folder / _PARTS).mkdir(parents=True, exist_ok=True)
        for _, group in groupby(sorted(found, key=lambda log: log.name), lambda log: log.name):
            copies = list(group)
            _fetch_copies(client, copies, folder, delete, fetched, lambda size, done=done: advance(done + size, total))
            advance(done := done + sum(log.size for log in copies), total)
        if not any((folder / _PARTS).iterdir()):
            (folder / _PARTS).rmdir()
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}; fetch again to go on") from None
    return fetched


def _fetch_copies(
    client: Client, copies: list[logs.Log], folder: Path, delete: bool, fetched: Fetched, advance: Callable[[int], None]
) -> None:
    """Brings one log from each medium that has it, and notes the outcome in `fetched`. The soundest gets its name."""
    name = copies[0].name
    places = [folder / name, *(_place(folder / OTHER_COPIES, log) for log in copies)]
    known = [place.read_bytes() for place in places if place.exists()]
    verified: dict[logs.Log, bytes] = {}
    for log in copies:
        try:
            verified[log] = _download(client, log, _place(folder / _PARTS, log), [*known, *verified.values()], advance)
        except InputError as error:
            fetched.problems.append(f"{name} on the {log.medium} cannot be read: {error}")
    if not verified:
        return
    best = max(verified.values(), key=_intact_bytes)
    changed = False
    for log, data in sorted(verified.items(), key=lambda item: item[1] is not best):
        try:
            changed |= _keep(data, [folder / name, _place(folder / OTHER_COPIES, log)], _place(folder / _PARTS, log))
        except HeatpulseError as error:
            fetched.problems.append(str(error))
            continue
        if delete:
            try:
                client.command("remove", path=log.path)
                fetched.deleted.append(log.path)
            except InputError as error:
                fetched.problems.append(f"{name} is still on the {log.medium}: {error}")
    (fetched.new if changed else fetched.already_here).append(name)


def _download(client: Client, log: logs.Log, part: Path, known: list[bytes], advance: Callable[[int], None]) -> bytes:
    """The log's bytes, going on from the longest start that is here. Raises `InputError` unless they verify."""
    starts = sorted([*known, part.read_bytes() if part.exists() else b""], key=len, reverse=True)
    data = bytearray(next((start for start in starts if logs.starts_with(client, log, start)), b""))
    if len(data) == log.size:
        return bytes(data)
    with part.open("wb", buffering=0) as file:
        file.write(data)
        for piece in logs.read_log(client, log, len(data)):
            file.write(piece)
            data += piece
            advance(len(data))
    if not logs.starts_with(client, log, bytes(data)):
        raise InputError("it reads differently each time")
    return bytes(data)


def _keep(data: bytes, homes: list[Path], part: Path) -> bool:
    """Saves the data in the first home that is free or holds a start of it. Returns False if one had it already."""
    held = [home.read_bytes() if home.exists() else None for home in homes]
    if any(content is not None and content.startswith(data) for content in held):
        part.unlink(missing_ok=True)
        return False
    for home, content in zip(homes, held, strict=True):
        if data.startswith(content or b""):
            with part.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            home.parent.mkdir(exist_ok=True)
            part.replace(home)
            return True
    raise InputError(f"{homes[0]} differs from the board's, and is never overwritten; fetch into another folder")


def _place(folder: Path, log: logs.Log) -> Path:
    return folder / f"{log.medium}-{log.name}"


def _intact_bytes(data: bytes) -> int:
    decoder = Decoder(CODEC)
    decoder.feed(data + b"\0")
    return len(data) - decoder.rejected_bytes
