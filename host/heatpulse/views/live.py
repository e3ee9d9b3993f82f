"""The live readout: a screen on a terminal, and plain lines anywhere else."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from heatpulse.arrays import Array
from heatpulse.result import Estimate, Result
from heatpulse.views.numbers import format_estimate, format_signal, prefixed, shown_unit
from heatpulse.views.plot import plot

# Estimates less sure than this say nothing yet.
_WORTH_SHOWING = 0.3
_LINES_PER_PHASE = 10
# In characters: the least room for four plots, and the most that they gain from.
_LEAST_WIDTH, _LEAST_HEIGHT, _MOST_WIDTH, _MOST_PLOT_HEIGHT = 60, 16, 140, 12


@dataclass(frozen=True)
class Snapshot:
    """A run as it stands."""

    phase: str
    elapsed: float
    duration: float
    curve: tuple[Array, Array] | None = None
    residuals: tuple[Array, Array] | None = None
    estimates: dict[str, Estimate] = field(default_factory=dict)
    # The curve and its residuals are SI, in this unit.
    quantity: str = "temperature rise"
    unit: str = "K"
    # The unit of `elapsed`, `duration` and the curves' first arrays.
    axis: str = "s"

    def with_fit(self, result: Result, scale: float = 1.0) -> "Snapshot":
        """A copy with the result's estimates and residuals. `scale` turns the fitted quantity into the one shown."""
        trace = result.traces[0]
        return replace(self, estimates=result.results, residuals=(trace.x, (trace.measured - trace.fitted) * scale))

    @property
    def meaningful(self) -> dict[str, Estimate]:
        return {name: found for name, found in self.estimates.items() if found.u < _WORTH_SHOWING * abs(found.value)}


class Readout(Protocol):
    # The real seconds between snapshots that it has a use for. Each costs a fit.
    interval: float

    def show(self, snapshot: Snapshot) -> None: ...

    def tell(self, words: str) -> None: ...

    def close(self) -> None: ...


def open_readout(console: Console, title: str) -> Readout:
    roomy = console.width >= _LEAST_WIDTH and console.height >= _LEAST_HEIGHT
    if console.is_terminal and not console.is_dumb_terminal and console.encoding.startswith("utf") and roomy:
        return Screen(console, title)
    return Lines(console, title)


class Lines:
    interval = 0.5

    def __init__(self, console: Console, title: str) -> None:
        self._console = console
        self._shown: tuple[str, int] | None = None
        console.print(title)

    def show(self, snapshot: Snapshot) -> None:
        part = int(snapshot.elapsed / snapshot.duration * _LINES_PER_PHASE) if snapshot.curve else 0
        if (snapshot.phase, part) == self._shown:
            return
        self._shown = (snapshot.phase, part)
        words = [f"{snapshot.phase:9} {snapshot.elapsed:6.1f} of {snapshot.duration:.4g} {snapshot.axis}"]
        if snapshot.curve and len(snapshot.curve[1]):
            words.append(f"{snapshot.quantity} {format_signal(snapshot.curve[1][-1], snapshot.unit, 4)}")
        words += [f"{name} {format_estimate(estimate)}" for name, estimate in snapshot.meaningful.items()]
        if snapshot.residuals:
            words.append(f"residuals {format_signal(np.std(snapshot.residuals[1]), snapshot.unit, 2)}")
        self._console.print("  ".join(words))

    def tell(self, words: str) -> None:
        self._console.print(words)

    def close(self) -> None:
        pass


class Screen:
    interval = 0.15

    def __init__(self, console: Console, title: str) -> None:
        self._console = console
        self._title = title
        self._history: dict[str, list[tuple[float, float, float]]] = {}
        self._live = Live(Text(title), console=console, auto_refresh=False)
        self._live.start(refresh=True)

    def show(self, snapshot: Snapshot) -> None:
        if not snapshot.estimates:
            self._history.clear()
        for name, estimate in snapshot.meaningful.items():
            scale = shown_unit(estimate.unit)[1]
            self._history.setdefault(name, []).append((snapshot.elapsed, estimate.value * scale, estimate.u * scale))
        self._live.update(self._render(snapshot), refresh=True)

    def tell(self, words: str) -> None:
        """Announces another run, whose estimates start afresh."""
        self._history.clear()
        self._console.print(words)

    def close(self) -> None:
        self._live.stop()

    def _render(self, snapshot: Snapshot) -> RenderableType:
        width = min(self._console.width, _MOST_WIDTH)
        progress = Table.grid(padding=(0, 1))
        progress.add_row(
            f"{snapshot.phase:9}",
            ProgressBar(snapshot.duration, snapshot.elapsed, width=width - 48),
            f"{snapshot.elapsed:.1f} of {snapshot.duration:.4g} {snapshot.axis}",
            Text("Ctrl-C stops", "dim"),
        )
        heading = Text(self._title, "bold", no_wrap=True, overflow="ellipsis")
        if not snapshot.curve or not len(snapshot.curve[0]):
            return Group(heading, progress)
        size = (width // 2 - 1, min((self._console.height - 4) // 2, _MOST_PLOT_HEIGHT))
        times, values = snapshot.curve
        unit, scale = prefixed(float(np.abs(values).max()), snapshot.unit)
        limits = (float(values.min() * scale), float(values.max() * scale))
        extent = (snapshot.duration, snapshot.axis)
        top = [plot(f"{snapshot.quantity}, {unit}", [(times, values * scale)], extent, limits, size, "red")]
        if snapshot.residuals:
            times, values = snapshot.residuals
            title = f"residuals, {format_signal(np.std(values), snapshot.unit, 2)} rms"
            values = values * prefixed(float(np.std(values)), snapshot.unit)[1]
            reach = float(np.abs(values).max())
            top.append(plot(title, [(times, values)], extent, (-reach, reach), size, "blue", joined=False))
        plots = Table.grid(padding=(0, 1))
        plots.add_row(*top)
        plots.add_row(*(self._convergence(name, snapshot, size) for name in list(snapshot.estimates)[:2]))
        return Group(heading, progress, plots)

    def _convergence(self, name: str, snapshot: Snapshot, size: tuple[int, int]) -> Text:
        """The estimate so far, between the lines of its uncertainty."""
        if name not in snapshot.meaningful:
            return Text(f"{'':8}{name}\n{'':8}too early to tell", "dim")
        times, values, u = np.array(self._history[name]).T
        reach = max(12 * u[-1], 0.01 * abs(values[-1]))
        lines = [(times, values - u), (times, values + u)]
        limits, (width, height) = (values[-1] - reach, values[-1] + reach), size
        drawn = plot(name, lines, (snapshot.duration, snapshot.axis), limits, (width, height - 1), "green")
        return drawn.append(f"\n{format_estimate(snapshot.estimates[name]):^{width}}", "bold")
