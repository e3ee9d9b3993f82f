from collections.abc import Callable

import numpy as np

from heatpulse.fitting.noise import white_noise
from heatpulse.methods.tps.live import LiveRun
from heatpulse.records.run import Run
from heatpulse.views.live import Readout, Snapshot
from heatpulse.views.pacing import paced

# Residuals this many times the noise, and this share of the rise, mean that the curve has left the model.
_STRAYING, _STRAYING_SHARE = 4.0, 1e-4


class Watcher:
    """Turns the runs of a plane-source measurement into snapshots for a readout."""

    def __init__(self, readout: Readout) -> None:
        # Called when a curve that followed the model no longer does, as when the heat meets a surface.
        self.on_straying: Callable[[], None] | None = None
        self._show = paced(readout, self._snapshot)
        self._run: Run | None = None
        self._live: LiveRun | None = None
        self._followed = False

    def __call__(self, run: Run) -> None:
        self._show(run)

    def _snapshot(self, run: Run) -> Snapshot:
        if run is not self._run:
            self._run, self._live, self._followed = run, None, False
        index = max(run.logs)
        log, label = run.logs[index], run.steps[index].get("label")
        if label != "heating" or log.on is None or "phase" in run.notes:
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
        misfit = float(np.std(live.residuals))
        strays = misfit > max(_STRAYING * white_noise(live.residuals), _STRAYING_SHARE * float(np.ptp(fit.rises)))
        if strays and self._followed and self.on_straying:
            self.on_straying()
        self._followed = self._followed or not strays
        return Snapshot("heating", elapsed, duration, live.curve, (fit.times, live.residuals), live.estimates)
