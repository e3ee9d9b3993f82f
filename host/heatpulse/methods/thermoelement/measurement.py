"""A step of light: its program, and its run as a curve of EMF."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from heatpulse.device.ranging import GAIN_UNCERTAINTY, converter_rate, default_rate, highest_gain
from heatpulse.device.steps import sample
from heatpulse.errors import HeatpulseError, InputError, NoResultError
from heatpulse.fitting.step_response import FEWEST_POINTS, Curve
from heatpulse.methods.thermoelement.analysis import analyse
from heatpulse.methods.thermoelement.model import Setup
from heatpulse.records.run import Run
from heatpulse.records.soundness import check_acquisition, checks_of
from heatpulse.signals.converters import Converters, filter_delay
from heatpulse.views.live import Snapshot
from heatpulse_protocol.program import ADC1_GAINS

_SAMPLES = 1000


def step_program(board: dict[str, Any], setup: Setup, duration: float, rate: float | None, most_flux: float) -> dict:
    longest = board["limits"]["auxiliary_time"]
    if not 0.01 <= duration <= longest:
        raise InputError(f"--duration is {duration:g}; it must be from 0.01 to {longest:g} s")
    gain = highest_gain([(setup.sensitivity * most_flux, 0.0)], ADC1_GAINS, board["converter"])
    if not gain:
        raise InputError(f"{most_flux:g} W/m2 would give more EMF than the converter reads; lower --max-flux")
    rate = converter_rate(rate) if rate else default_rate(_SAMPLES, duration)
    sources = {"adc1": {"channel": "emf", "rate": rate, "gain": gain}}
    return {"steps": [sample("zero", 0.5, sources), sample("light", duration, sources, output="auxiliary")]}


def read_light(run: Run) -> tuple[Curve, Setup]:
    step = run.labelled("light")[0]
    log = run.logs.get(step)
    if log is None or log.on is None:
        raise NoResultError("the run ended before the light went on, so there is nothing to fit")
    signal = Converters(run).volts(step, "adc1", log.on)
    # A sample whose filter spans the step is part dark.
    keep = signal.times > filter_delay(run.steps[step], "adc1")
    if keep.sum() < FEWEST_POINTS:
        clipped = f"; {signal.spoiled} were out of range, so raise --max-flux" if signal.spoiled else ""
        raise NoResultError(f"the run has {keep.sum()} samples in the light, too few to fit{clipped}")
    acquisition = run.acquisition(step)
    checks = [check_acquisition(acquisition, signal.spoiled), *checks_of(run)]
    times, volts = signal.times[keep], signal.values[keep]
    curve = Curve(run.name, times, volts, checks, acquisition, run.emulated, GAIN_UNCERTAINTY)
    return curve, Setup(**run.notes["element"])


def snapshot(run: Run) -> Snapshot:
    """The curve is the flux that the EMF indicates. The fit finds the true one before the plate has settled."""
    step = run.labelled("light")[0]
    log, duration = run.logs.get(step), run.steps[step]["duration_ms"] / 1000
    if log is None or log.on is None:
        return Snapshot("dark", 0, duration)
    elapsed = min((log.last_heard - log.on) * 1e-6, duration)
    shown = Snapshot("light", elapsed, duration, quantity="indicated flux", unit="W/m²")
    with suppress(HeatpulseError):
        curve, setup = read_light(run)
        shown = replace(shown, curve=(curve.times, curve.values / setup.sensitivity))
        shown = shown.with_fit(analyse(curve, setup), 1 / setup.sensitivity)
    return shown
