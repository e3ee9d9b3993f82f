"""A fibre measurement: a survey, a pilot step at a lower current, then the step itself."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from heatpulse.device.client import Client
from heatpulse.errors import HeatpulseError, InputError, InstrumentError, NoResultError
from heatpulse.fibre.analysis import analyse
from heatpulse.fibre.model import Setup, response, safe_rise
from heatpulse.fibre.program import reference_for, source_resistance, step_program, survey_program
from heatpulse.fibre.recorded import read_trial
from heatpulse.records.run import Run
from heatpulse.records.soundness import raise_fault
from heatpulse.signals.bridge import Bridge
from heatpulse.signals.converters import Converters
from heatpulse.signals.instrument import Instrument
from heatpulse.signals.ranging import converter_rate
from heatpulse.views.live import Snapshot

TIME_CONSTANTS = 8
_PILOT_SHARE = 0.5
_PILOT_DURATION = 3.0
_SAMPLES = 1000


def measure(
    client: Client,
    setup: Setup,
    duration: float | None,
    rate: float | None,
    notes: dict[str, Any],
    watch: Callable[[Run], None] | None = None,
) -> Run:
    instrument = Instrument.from_message(client.info)
    notes = notes | {"fibre": asdict(setup)}
    resistance, lead = _survey(_prepare(client, survey_program(instrument, setup.current), notes))
    setup = replace(setup, source_resistance=source_resistance(instrument, lead))
    pilot, span = replace(setup, current=_PILOT_SHARE * setup.current), duration or _PILOT_DURATION
    program = step_program(instrument, pilot, resistance, lead, span, converter_rate(_SAMPLES / span))
    trial = read_trial(_prepare(client, program, notes))
    # A pilot that is lost in the noise shows that the full current is safe.
    if abs(trial[0].values[-10:].mean() - trial[0].values[0]) > 4 * np.std(np.diff(trial[0].values)):
        found = analyse([trial])
        conductivity, diffusivity = (found.results[name].value for name in ("conductivity", "diffusivity"))
        safe_rise(setup, conductivity, resistance, instrument.board["limits"]["rise"])
        slowest = response(setup, conductivity, resistance).rates[0] * diffusivity / setup.length**2
        span = duration or float(np.clip(TIME_CONSTANTS / slowest, 0.05, 600))
    program = step_program(instrument, setup, resistance, lead, span, converter_rate(rate or _SAMPLES / span))
    run = client.run(program, notes | {"method": "fibre"}, watch)
    raise_fault(run)
    return run


def snapshot(run: Run) -> Snapshot:
    step = run.labelled("heating")[0]
    log, duration = run.logs.get(step), run.steps[step]["duration_ms"] / 1000
    if log is None or log.on is None:
        return Snapshot("cooling", 0, duration)
    shown = Snapshot("heating", min((log.last_heard - log.on) * 1e-6, duration), duration)
    try:
        curve, setup = read_trial(run)
        shown = replace(shown, curve=(curve.times, (curve.values - curve.values[0]) / setup.slope))
        return replace(shown, estimates=analyse([(curve, setup)]).results)
    except HeatpulseError:
        # Too little has arrived to fit.
        return shown


def _prepare(client: Client, program: dict[str, Any], notes: dict[str, Any]) -> Run:
    run = client.run(program, notes)
    raise_fault(run)
    if client.stop_requested.is_set():
        raise NoResultError("stopped before the measurement began, so there is nothing to fit")
    if run.header is None:
        raise InstrumentError("the board's frames are being lost; check the cable")
    return run


def _survey(run: Run) -> tuple[float, float]:
    bridge = Bridge(Converters(run))
    reading = bridge.read(run.labelled("resistance")[0])
    resistance = float(np.median(reading.resistance)) if len(reading.times) else np.inf
    if not 0.5 < resistance < 2e4:
        raise InstrumentError(f"the fibre is open or shorted: it reads {resistance:.3g} ohms; check it and its leads")
    if not 1 / 20 < resistance / bridge.network.reference < 5:
        raise InputError(
            f"the fibre has about {resistance:.3g} ohms; fit a {reference_for(resistance):g} ohm reference "
            "resistor, and declare it with `heatpulse board calibrate --reference`"
        )
    return resistance, bridge.lead_resistance
