import time
from collections.abc import Callable

from heatpulse.records.run import Run
from heatpulse.views.live import Readout, Snapshot

# A slow refresh puts off the next by this many times its cost, which leaves most of the time for reading the port.
_BACKING_OFF = 4


def paced(readout: Readout, snapshot: Callable[[Run], Snapshot]) -> Callable[[Run], None]:
    """A watcher for `Client.run` that shows snapshots. The wall clock picks which, so they must decide nothing."""
    due = 0.0

    def watch(run: Run) -> None:
        nonlocal due
        started = time.monotonic()
        if run.header and run.logs and (started >= due or run.end):
            readout.show(snapshot(run))
            due = started + max(readout.interval, _BACKING_OFF * (time.monotonic() - started))

    return watch
