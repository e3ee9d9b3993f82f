"""Following the runs of a plane-source measurement as they arrive."""

from collections.abc import Callable

from heatpulse.methods.tps.live import LiveRun, Lookout
from heatpulse.records.run import Run
from heatpulse.views.live import Readout, Snapshot
from heatpulse.views.pacing import paced


class Watcher:
    """A watcher for `Client.run`. It feeds a readout and, apart from that, looks out for a straying curve."""

    def __init__(self, readout: Readout) -> None:
        # If set, it is called when a `Lookout` sees the curve stray.
        self.on_straying: Callable[[], None] | None = None
        self._show = paced(readout, self._snapshot)
        self._run: Run | None = None
        self._live: LiveRun | None = None
        self._lookout: Lookout | None = None

    def __call__(self, run: Run) -> None:
        if run is not self._run:
            self._run, self._live, self._lookout = run, None, None
        if self.on_straying and _is_measuring(run):
            self._lookout = self._lookout or Lookout(run)
            if self._lookout.sees_straying():
                self.on_straying()
        self._show(run)

    def _snapshot(self, run: Run) -> Snapshot:
        index = max(run.logs)
        log = run.logs[index]
        if log.on is None or not _is_measuring(run):
            waited = (log.last_heard - run.logs[min(run.logs)].first_heard) * 1e-6
            steps = run.steps if "phase" in run.notes else run.steps[:-1]
            duration = sum(step.get("duration_ms", 0) for step in steps) / 1000
            return Snapshot(run.notes.get("phase", "baseline"), min(waited, duration), duration)
        duration = run.steps[index]["duration_ms"] / 1000
        elapsed = min((log.last_heard - log.on) * 1e-6, duration)
        self._live = self._live or LiveRun(run)
        fit, live = self._live.update(), self._live.live
        if fit is None:
            return Snapshot("heating", elapsed, duration, live.curve)
        return Snapshot("heating", elapsed, duration, live.curve, (fit.times, live.residuals), live.estimates)


def _is_measuring(run: Run) -> bool:
    """Whether the heater has gone on for the measurement itself. A run that only prepares it notes its phase."""
    if "phase" in run.notes or not run.logs:
        return False
    index = max(run.logs)
    return run.steps[index].get("label") == "heating" and run.logs[index].on is not None
