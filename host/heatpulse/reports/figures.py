"""Plots of fits."""

import io
import warnings
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heatpulse import files
from heatpulse.reports.fitted import Fitted
from heatpulse.result import Result, headline, quoted
from heatpulse.units import ZERO_CELSIUS
from heatpulse.views.numbers import format_estimate, prefixed, shown_unit
from heatpulse.views.terminal import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Users' text is not mathematics, and no plot depends on the user's own settings.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 8.5,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "heatpulse",
    # A browser has more fonts than we do.
    "svg.fonttype": "none",
}
_MOST_DOTS = 500
_MOST_IN_LEGEND = 10
# In kelvin and seconds: runs that span less are not plotted against it.
_TEMPERATURE_SPAN, _TIME_SPAN = 2.0, 1.0


def write_plot(path: Path, results: Sequence[Result]) -> None:
    files.write_bytes(path, render(draw_fits, results, size=(7.5, 5.5), kind=path.suffix[1:].lower()))


def render(draw: Callable[..., None], *arguments: object, size: tuple[float, float], kind: str = "svg") -> bytes:
    """The image file of `draw(figure, *arguments)`, with its `size` in inches."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, buffer = Figure(size, layout="constrained"), io.BytesIO()
        draw(figure, *arguments)
        figure.savefig(buffer, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def draw_fits(figure: "Figure", results: Sequence[Result], titled: bool = True) -> None:
    """The points and the fitted curves above, and what is left below."""
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    # A joint result holds every run's points, with the curves of the one fit.
    results = [result for result in results if result.is_joint] or results
    traces = [(result, trace) for result in results for trace in result.traces]
    first = traces[0][1]
    axis_unit, axis_scale = shown_unit(first.axis_unit)
    unit, scale = prefixed(max(float(np.abs(trace.measured).max()) for _, trace in traces), first.unit)
    miss_unit, miss_scale = prefixed(max(float(np.std(t.measured - t.fitted)) for _, t in traces), first.unit)
    handles, labels = [], []
    for number, (result, trace) in enumerate(traces):
        shown, colour = slice(None, None, -(-len(trace.x) // _MOST_DOTS)), f"C{number % 10}"
        x = trace.x[shown] * axis_scale
        handles += top.plot(x, trace.measured[shown] * scale, ".", color=colour, markersize=3.5)
        top.plot(x, trace.fitted[shown] * scale, color="black", linewidth=0.7)
        bottom.plot(x, (trace.measured - trace.fitted)[shown] * miss_scale, ".", color=colour, markersize=2.5)
        name = result.run if len(results) > 1 else trace.quantity if len(traces) > 1 else "measured"
        name = result.parameters["runs"][number] if result.is_joint else name
        labels.append(plain(name)[:50] + (" (not valid)" if len(results) > 1 and not result.valid else ""))
    if len(traces) <= _MOST_IN_LEGEND:
        top.legend([*handles, top.lines[-1]], [*labels, "fit"])
    bottom.axhline(0, color="black", linewidth=0.7)
    top.set_ylabel(f"{first.quantity if results[0].is_joint or len(results[0].traces) == 1 else 'measured'} ({unit})")
    bottom.set(xlabel=f"{first.axis} ({axis_unit})", ylabel=f"residual ({miss_unit})")
    if titled:
        top.set_title(_title(results), loc="left", fontsize=9)


def draw_stability(figure: "Figure", fitted: Fitted) -> None:
    """Each of the first two results against each edge of the window, as a share of the one reported."""
    result = fitted.result
    axis_unit, axis_scale = shown_unit(result.traces[0].axis_unit)
    for axes, (edge, points) in zip(figure.subplots(2), fitted.stability.items(), strict=True):
        places, reach = np.array([place for place, _ in points]) * axis_scale, 0.0
        for number, name in enumerate(headline(result)):
            reported = result.results[name].value or 1.0
            shifts = np.array([100 * (found[name].value / reported - 1) for _, found in points])
            errors = np.array([min(abs(200 * found[name].u / reported), 1e3) for _, found in points])
            beside = places + number * 0.012 * np.ptp(places)
            axes.errorbar(beside, shifts, errors, fmt="o-", markersize=3, linewidth=0.8, label=name.replace("_", " "))
            reach = max(reach, float(np.median(errors + np.abs(shifts))))
        axes.axhline(0, color="black", linewidth=0.7)
        reach = min(2.5 * reach, 100) or 1
        axes.set(xlabel=f"window's {edge} ({axis_unit})", ylabel="change (%), ±2u", ylim=(-reach, reach))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


def draw_trend(figure: "Figure", series: Sequence[Fitted], joint: Result | None = None) -> None:
    """The bars leave out the inputs' uncertainty, which moves all the runs alike."""
    label, places = _trend_axis(series)
    valid = [(x, one.result) for x, one in zip(places, series, strict=True) if one.result.valid]
    shown = headline(series[0].result)
    for axes, name in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        unit, scale = shown_unit(shown[name].unit)
        points = [(x, result) for x, result in valid if name in result.results]
        found = [result.results[name] for _, result in points]
        x, errors = [x for x, _ in points], [2 * estimate.u * scale for estimate in found]
        axes.errorbar(x, [e.value * scale for e in found], errors, fmt="o", ms=3, lw=0.8, label="each run, ±2u")
        if joint:
            value, u = joint.results[name].value * scale, joint.results[name].u * scale
            axes.axhspan(value - 2 * u, value + 2 * u, color="C2", alpha=0.15, linewidth=0, label="together, ±2u")
        if vendor := [(x, result.vendor[name] * scale) for x, result in points if name in result.vendor]:
            axes.plot(*zip(*vendor, strict=True), "x", color="C1", label="vendor")
        axes.set(xlabel=label, ylabel=f"{name.replace('_', ' ')} ({unit})")
        axes.locator_params(axis="x", integer=label == "run")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


def _trend_axis(series: Sequence[Fitted]) -> tuple[str, list[float]]:
    """An axis's label, and each run's place on it: by temperature if that varies, else by time, else by number."""
    kelvins = [one.temperature for one in series if one.temperature]
    if len(kelvins) == len(series) and np.ptp(kelvins) > _TEMPERATURE_SPAN:
        return "temperature (°C)", [kelvin - ZERO_CELSIUS for kelvin in kelvins]
    starts = [one.about.get("started") for one in series]
    seconds = [start.timestamp() for start in starts if isinstance(start, datetime)]
    if len(seconds) < len(series):
        seconds = [one.about["uptime"] for one in series if "uptime" in one.about]
        # The board's clock starts again at each reset.
        seconds = seconds if seconds == sorted(seconds) else []
    if len(seconds) == len(series) and np.ptp(seconds) > _TIME_SPAN:
        unit, size = ("h", 3600) if np.ptp(seconds) > 7200 else ("min", 60)
        return f"time from the first run ({unit})", [(second - min(seconds)) / size for second in seconds]
    return "run", list(range(1, len(series) + 1))


def _title(results: Sequence[Result]) -> str:
    origin = " (emulated)" if all(result.emulated for result in results) else ""
    if len(results) > 1:
        return f"{len(results)} runs{origin}"
    (result,) = results
    values = ", ".join(f"{name.replace('_', ' ')} {format_estimate(quoted(result, name))}" for name in headline(result))
    return f"{plain(result.run)[:60]}{origin}{'' if result.valid else ': NOT VALID'}\n{values}"
