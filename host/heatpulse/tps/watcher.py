import time

from heatpulse.records.run import Run
from heatpulse.tps.live import LiveRun
from heatpulse.views.live import Readout, Snapshot

# In real seconds.
_REFRESH_INTERVAL = 0.15


class Watcher:
    """Turns a plane-source run in progress into snapshots for a readout."""

    def __init__(self, readout: Readout) -> None:
        self._readout = readout
        self._live: LiveRun | None = None
        self._due = 0.0

    def __call__(self, run: Run) -> None:
        if not run.logs or (time.monotonic() < self._due and run.end is None):
            return
        started = time.monotonic()
        self._readout.show(self._snapshot(run))
        # A slow terminal must leave time to read the port.
        self._due = started + max(_REFRESH_INTERVAL, 3 * (time.monotonic() - started))

    def _snapshot(self, run: Run) -> Snapshot:
        index = max(run.logs)
        log, label = run.logs[index], run.steps[index].get("label")
        if label != "heating" or log.on is None:
            waited = (log.last_heard - run.logs[min(run.logs)].first_heard) * 1e-6
            duration = sum(step.get("duration_ms", 0) for step in run.steps[:-1]) / 1000
            return Snapshot("baseline", min(waited, duration), duration)
        duration = run.steps[index]["duration_ms"] / 1000
        elapsed = min((log.last_heard - log.on) * 1e-6, duration)
        self._live = self._live or LiveRun(run)
        fit = self._live.update()
        if fit is None:
            return Snapshot("heating", elapsed, duration, self._live.live.curve)
        estimates = fit.estimates(self._live.drift_uncertainty)
        shown = {name: estimates[name] for name in ("conductivity", "diffusivity")}
        return Snapshot("heating", elapsed, duration, self._live.live.curve, (fit.times, fit.solution.residuals), shown)
