import time
from collections.abc import Callable

from heatpulse.records.run import Run
from heatpulse.views.live import Readout, Snapshot

# In real seconds.
_REFRESH_INTERVAL = 0.15


def paced(readout: Readout, snapshot: Callable[[Run], Snapshot]) -> Callable[[Run], None]:
    """A watcher for `Client.run` that leaves most of the time for reading the port."""
    due = 0.0

    def watch(run: Run) -> None:
        nonlocal due
        started = time.monotonic()
        if run.header and run.logs and (started >= due or run.end):
            readout.show(snapshot(run))
            due = started + max(_REFRESH_INTERVAL, 4 * (time.monotonic() - started))

    return watch
