"""A measurement that the page follows. It belongs to the server, so closing the page neither ends nor loses it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import uuid4

from heatpulse.device.client import Client
from heatpulse.errors import HeatpulseError
from heatpulse.methods.declaration import Declaration, Measuring
from heatpulse.views.live import Readout, Snapshot
from heatpulse.workbench.display import describe_snapshot
from heatpulse.workflows.measure import Audience, measure


class Measurement(Audience):
    """Starts at once, in a thread of its own. Its record is handed to `keep` when it ends, however it does."""

    interval = 0.2

    def __init__(self, declaration: Declaration, given: Measuring, command: str, keep: Callable[[Path], int]) -> None:
        self._state: dict[str, Any] = {
            "id": uuid4().hex,
            "command": command,
            "title": "Connecting to the board",
            "told": "",
        }
        self._snapshot: Snapshot | None = None
        self._path: Path | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(declaration, given, keep), name="measurement")
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def stop(self, wait: bool = False) -> None:
        """Turns the heater off, and keeps and fits what there is. It works before the board is reached too."""
        self._stop.set()
        if wait:
            self._thread.join()

    def describe(self) -> dict[str, Any]:
        running, snapshot = self.is_running, self._snapshot
        live = snapshot and describe_snapshot(snapshot)
        return self._state | {"running": running, "stopping": self._stop.is_set(), "live": live}

    @contextmanager
    def watching(self, client: Client, title: str, path: Path) -> Iterator[Readout]:
        client.stop_requested, self._path = self._stop, path
        self._state["title"] = title
        yield self

    def show(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def tell(self, words: str) -> None:
        self._state["told"] = words

    def close(self) -> None:
        pass

    def _run(self, declaration: Declaration, given: Measuring, keep: Callable[[Path], int]) -> None:
        # Unless this is replaced, something has failed that is no user's doing, and the terminal shows what.
        ending: dict[str, Any] = {"error": "the measurement failed; the terminal says why"}
        try:
            list(measure(declaration, given, self))
            ending = {}
        except HeatpulseError as error:
            ending = {"error": str(error)}
        finally:
            self._state |= ending | ({"record": str(self._path), "file": keep(self._path)} if self._path else {})
