"""Files on the flash and on the card, written side by side. A failure of one leaves the other going."""

import os

import vfs
from machine import Timer
from micropython import const

from heatpulse_firmware import VERSION
from heatpulse_firmware.drivers.sd_card import SdCard
from heatpulse_firmware.link import CODEC
from heatpulse_protocol.board import BOARD
from heatpulse_protocol.framing import Decoder, encode_body
from heatpulse_protocol.logs import CARD_LOGS, FLASH_LOGS
from heatpulse_protocol.messages import RECORD_FORMAT, UNSEQUENCED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035 - MicroPython's stubs keep it here

_MOUNT = "/sd"
# Longer than an `end` frame.
_TAIL = const(400)
_NO_SPACE = const(28)
_MEANWHILE_MS = const(20)


def frame(name: str, fields: dict) -> bytearray:
    """A copy, because the run may use the frame buffer while a card takes its time over this one."""
    body = encode_body(CODEC, name, UNSEQUENCED, fields)
    data = bytearray(len(body) + 2)
    data[1:-1] = body
    return data


def size_of(path: str) -> "int | None":
    try:
        return os.stat(path)[6]
    except OSError:
        return None


def free_flash() -> int:
    sizes = os.statvfs(FLASH_LOGS)
    return sizes[0] * sizes[3]


class Storage:
    def __init__(
        self, meanwhile: "Callable[[], None]", sustain: "Callable[[], None]", complain: "Callable[[str, str], None]"
    ) -> None:
        """`meanwhile` is called while the card is busy, and `sustain` around each erase of the flash.

        `complain` is told the kind and the words of each failure.
        """
        self.card_problem: str | None = "it has not been looked for"
        self.complain = complain
        self._meanwhile = meanwhile
        self._sustain = sustain
        self._card: SdCard | None = None
        self._in_flash = False
        _make_folder(FLASH_LOGS)

    @property
    def folders(self) -> tuple[str, ...]:
        return (FLASH_LOGS,) if self.card_problem else (FLASH_LOGS, CARD_LOGS)

    def mount_card(self) -> None:
        if not self.card_problem:
            return
        try:
            self._card = None
            self._card = SdCard(BOARD, self._meanwhile)
            if size_of(_MOUNT) is not None:
                vfs.umount(_MOUNT)
            vfs.mount(vfs.VfsFat(self._card), _MOUNT)  # pyright: ignore[reportArgumentType]
            _make_folder(CARD_LOGS)
            self.card_problem = None
        except OSError as error:
            self.card_problem = error.args[0] if isinstance(error.args[0], str) else self._explain(error)

    def on_flash(self, file: object, action: str, data: tuple) -> "OSError | None":
        """One call may erase several blocks. Soft timers run between them, but with too little stack left
        to poll the run, so they only keep its output from dropping out."""
        self._sustain()
        timer = Timer(-1, period=_MEANWHILE_MS, mode=Timer.PERIODIC, callback=self._between_erases)
        try:
            self._in_flash = True
            return _attempt(file, action, data)
        finally:
            self._in_flash = False
            timer.deinit()

    def _between_erases(self, _timer: Timer) -> None:
        # A call may still be queued when the timer is gone.
        if self._in_flash:
            self._sustain()

    def card_failed(self, error: OSError, file: object) -> None:
        """Left open, the file would close itself in some later collection, perhaps in a transient."""
        assert self._card
        self.card_problem = self._explain(error)
        _attempt(file, "close", ())
        self._card.is_abandoned = True
        _attempt(file, "close", ())
        self.complain("card_failed", self.card_problem)

    def _explain(self, error: OSError) -> str:
        problem = self._card and self._card.problem
        return problem or ("it is full" if error.args[0] == _NO_SPACE else "it holds no sound FAT volume")

    def is_complete(self, name: str) -> bool:
        """Whether either copy of a run ends as a whole run does."""
        for folder in self.folders:
            try:
                with open(folder + "/" + name, "rb") as file:
                    file.seek(max(file.seek(0, 2) - _TAIL, 0))
                    messages = Decoder(CODEC, buffer=bytearray(_TAIL)).feed(file.read(_TAIL))
            except OSError:
                continue
            if messages and messages[-1].name == "end" and messages[-1]["outcome"] == "complete":
                return True
        return False


class LogFile:
    """Only ever appended to. Nothing is deleted to make room: what does not fit is left out, and that is told."""

    def __init__(self, storage: Storage, name: str, reserve: int, on_card: bool = True) -> None:
        """`reserve` is the flash that this file must leave free."""
        self._storage = storage
        self._name = name
        self._flash = self._card = None
        self._room = free_flash() - reserve
        start = frame("record", {"format": RECORD_FORMAT, "software": "heatpulse firmware " + VERSION, "created": ""})
        path = FLASH_LOGS + "/" + name
        try:
            if self._has_room(len(start)):
                is_new, self._flash = not size_of(path), open(path, "ab")  # noqa: SIM115 - open for the whole run
                self._on_flash("write", start[: len(start) * is_new])
        except OSError as error:
            storage.complain("flash_failed", str(error))
        path = CARD_LOGS + "/" + name
        try:
            if on_card and not storage.card_problem:
                is_new, self._card = not size_of(path), open(path, "ab")  # noqa: SIM115
                self._on_card("write", start[: len(start) * is_new])
        except OSError as error:
            storage.card_failed(error, None)

    @property
    def is_on_card(self) -> bool:
        return self._card is not None

    def write(self, data: bytearray, to_flash: bool = True) -> None:
        if to_flash and self._flash and not self._has_room(len(data)):
            self._on_flash("close")
        self._on_card("write", data)
        if to_flash:
            self._on_flash("write", data)

    def sync(self, flash_too: bool = True) -> None:
        self._on_card("flush")
        if flash_too:
            self._on_flash("flush")

    def close(self) -> None:
        self._on_card("close")
        self._on_flash("close")

    def _has_room(self, size: int) -> bool:
        self._room -= size
        if self._room < 0:
            self._storage.complain("flash_full", self._name)
        return self._room >= 0

    def _on_flash(self, action: str, *data: bytearray) -> None:
        error = self._storage.on_flash(self._flash, action, data)
        if error:
            _attempt(self._flash, "close", ())
            self._storage.complain("flash_failed", str(error))
        if error or action == "close":
            self._flash = None

    def _on_card(self, action: str, *data: bytearray) -> None:
        error = _attempt(self._card, action, data)
        if error:
            self._storage.card_failed(error, self._card)
        if error or action == "close":
            self._card = None


def _attempt(file: object, action: str, data: tuple) -> "OSError | None":
    try:
        if file:
            getattr(file, action)(*data)
    except OSError as error:
        return error
    return None


def _make_folder(path: str) -> None:
    if size_of(path) is None:
        os.mkdir(path)
