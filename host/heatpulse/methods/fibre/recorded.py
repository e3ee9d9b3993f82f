"""A run of this instrument as a curve of resistance."""

from dataclasses import replace

import numpy as np

from heatpulse.device.ranging import GAIN_UNCERTAINTY
from heatpulse.errors import NoResultError
from heatpulse.fitting.step_response import FEWEST_POINTS, Curve
from heatpulse.methods.fibre.analysis import Trial
from heatpulse.methods.fibre.model import Setup
from heatpulse.methods.fibre.program import source_resistance
from heatpulse.records.run import Run
from heatpulse.records.soundness import check_acquisition, checks_of
from heatpulse.result import Check
from heatpulse.signals.bridge import Bridge
from heatpulse.signals.converters import Converters, filter_delay


def read_trial(run: Run) -> Trial:
    step = run.labelled("heating")[0]
    log = run.logs.get(step)
    if log is None or log.on is None:
        raise NoResultError("the run ended before the heating began, so there is nothing to fit")
    converters = Converters(run)
    bridge = Bridge(converters)
    network, lead = bridge.network, bridge.lead_resistance
    first, second = (converters.volts(step, source, log.on) for source in ("adc1", "adc2"))
    # A sample whose filter spans the step is part cold.
    keep = first.times > filter_delay(run.steps[step], "adc1")
    supplies = second.values[second.times > filter_delay(run.steps[step], "adc2")]
    if keep.sum() < FEWEST_POINTS or not len(supplies):
        raise NoResultError(f"the run has {keep.sum()} samples of heating, too few to fit")
    # ADC2 is slow and noisy, so only its mean is used; the supply moves only by the switch's drop.
    mean_supply = float(supplies.mean()) / network.supply_ratio
    upper = network.reference + lead
    current = (mean_supply * (1 - network.midpoint) - first.values[keep]) / upper
    switch = converters.instrument.board["drive"]["switch_resistance"]
    supply = mean_supply - switch * (current - current.mean()) / (1 + switch * (1 - network.midpoint) / upper)
    current = (supply * (1 - network.midpoint) - first.values[keep]) / upper
    across = supply - current * (upper + lead)
    through = current - across / network.sensor_divider
    resistance, source = across / through, source_resistance(converters.instrument, lead)
    cold_current = float(np.mean(through * (resistance + source)) / (resistance[0] + source))
    acquisition = run.acquisition(step)
    checks = [check_acquisition(acquisition, first.spoiled + second.spoiled), *checks_of(run)]
    checks += [Check("corrections", "warning", f"{what} was not measured") for what in sorted(converters.uncorrected)]
    # Conductivity goes as the cube of the supply, which ADC2 reads against ADC1's gain.
    noise = float(supplies.std() / supplies.mean()) / np.sqrt(len(supplies))
    scale = float(np.hypot(GAIN_UNCERTAINTY, 3 * np.hypot(GAIN_UNCERTAINTY, noise)))
    curve = Curve(run.name, first.times[keep], resistance, checks, acquisition, run.emulated, scale)
    return curve, replace(
        Setup(**run.notes["fibre"]), current=cold_current, source_resistance=source, radiation="exact"
    )
