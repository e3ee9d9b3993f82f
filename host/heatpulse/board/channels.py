"""Plain readings of the board's channels, all through ADC1, so that they share one gain."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError
from heatpulse.records.soundness import raise_fault
from heatpulse.signals.bridge import Levels, Network
from heatpulse.signals.converters import Converters

BRIDGE_CHANNELS = ("bridge", "supply", "sensor", "current", "difference", "lead")
# Its notches reject both 50 and 60 Hz when a step lasts whole tenths of a second.
_RATE = 100


def sample(channel: str, seconds: float, gain: int = 1, rate: int = _RATE, **more: object) -> dict[str, Any]:
    adc1 = {"channel": channel, "rate": rate, "gain": gain}
    return {"op": "sample", "duration_ms": round(seconds * 1000), "adc1": adc1, **more}


def run_steps(client: Client, steps: list[dict[str, Any]], **program: object) -> Converters:
    run = client.run({"steps": steps, **program}, {})
    raise_fault(run)
    if client.stop_requested.is_set():
        raise KeyboardInterrupt
    if run.header is None:
        raise InstrumentError("the board's frames are being lost; check the cable")
    return Converters(run)


def mean_volts(converters: Converters, step: int, source: str = "adc1") -> float:
    """Not a number if the channel was out of range."""
    signal = converters.volts(step, source)
    return float(np.mean(signal.values)) if len(signal.values) and not signal.spoiled else np.nan


def read_levels(client: Client, drive: float, gain: int, seconds: float) -> Levels:
    """With the monitoring current, less what each channel reads without it."""
    zeros = [sample(channel, seconds, gain, label="zero") for channel in BRIDGE_CHANNELS]
    driven = [sample(channel, seconds, gain, output="monitor") for channel in BRIDGE_CHANNELS]
    converters = run_steps(client, [*zeros, {"op": "drive", "volts": drive}, *driven])
    volts = {channel: mean_volts(converters, step) for step, channel in enumerate(BRIDGE_CHANNELS, len(zeros) + 1)}
    return Levels(volts, Network(converters.instrument.resistors))


def read_housekeeping(client: Client) -> dict[str, float]:
    """The converter's analog supply in volts, and its die's temperature in kelvin."""
    converters = run_steps(client, [sample("analog_supply", 0.05), sample("die_temperature", 0.05)])
    return {
        "analog_supply": 4 * mean_volts(converters, 0),
        "die_temperature": 298.15 + (mean_volts(converters, 1) - 122.4e-3) / 420e-6,
    }


def fitted_thermocouples(client: Client) -> list[str]:
    return [name for name in client.info["board"]["thermocouples"] if client.info["chips"].get(name, "absent") is None]


def read_thermocouples(client: Client, names: Iterable[str], kind: str, seconds: float) -> dict[str, float]:
    """In kelvin, with the calibration's offsets taken out. Not a number where the chip reports a fault."""
    kinds = dict.fromkeys(names, kind)
    if not kinds:
        return {}
    converters = run_steps(client, [{"op": "sample", "duration_ms": round(seconds * 1000), "thermocouples": kinds}])
    signals = {name: converters.kelvin(0, name) for name in kinds}
    return {
        name: float(np.mean(signal.values)) if len(signal.values) and not signal.spoiled else np.nan
        for name, signal in signals.items()
    }
