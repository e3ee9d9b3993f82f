"""The programs of a plane-source measurement."""

import math
from dataclasses import dataclass
from typing import Any

from heatpulse.device.ranging import FASTEST_RATE, converter_rate, default_rate, ranged
from heatpulse.device.steps import Step, channels, gain_test, sample
from heatpulse.errors import InputError
from heatpulse.methods.tps.setup import Setup
from heatpulse.signals.bridge import Network
from heatpulse.signals.instrument import Instrument
from heatpulse_protocol.program import SLOWEST_HEATING_RATE, most_power

_SHORTEST_DURATION = 0.05
_LEAST_POWER = 1e-4
_DEFAULT_SAMPLES = 2000
# The monitoring power, as a share of the heating power.
MONITOR_SHARE = 1e-3
_MONITOR_VOLTS = (1.0, 10.0)


@dataclass(frozen=True)
class Request:
    """What the user asks for."""

    power: float = 0.02
    duration: float = 120.0
    rate: float | None = None
    mode: str = "bridge"
    baseline: float | None = None
    most_rise: float = 30.0

    def check(self, board: dict[str, Any]) -> None:
        """Refuses what this board's limits forbid."""
        limits = board["limits"]
        for flag, value, low, high, unit in (
            ("--power", self.power, _LEAST_POWER, limits["power"], "W"),
            ("--duration", self.duration, _SHORTEST_DURATION, limits["heater_time"], "s"),
            ("--rate", self.rate, 20 / self.duration, FASTEST_RATE, "Hz for this duration"),
            ("--max-rise", self.most_rise, 0.1, limits["rise"], "K"),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"{flag} is {value:g}; it must be from {low:.3g} to {high:g} {unit}")

    @property
    def baseline_time(self) -> float:
        return self.baseline or max(self.duration / 3, 1.0)

    @property
    def converter_rate(self) -> int:
        return converter_rate(self.rate) if self.rate else default_rate(_DEFAULT_SAMPLES, self.duration)

    @property
    def samples_per_point(self) -> int:
        """The guard needs a fast converter, so a slow rate is made by averaging."""
        return max(math.floor(self.converter_rate / self.rate), 1) if self.rate else 1


@dataclass(frozen=True)
class Load:
    """The sensor as a survey found it."""

    resistance: float
    lead_resistance: float
    temperature: float
    tcr: float
    # The whole sensor's, in J/K, by which the guard tells that it has come loose.
    heat_capacity: float
    # In kelvin: how far it may be from `temperature`, where it could not be surveyed.
    spread: float = 0.0


def heat_capacity_of(setup: Setup) -> float:
    per_area = setup.metal * setup.metal_heat_capacity / 2 + 2 * setup.film * setup.film_heat_capacity
    return per_area * math.pi * setup.radius**2


def survey_program(request: Request, instrument: Instrument, thermocouple: bool) -> dict[str, Any]:
    """Measures the sensor with the monitoring current, so that the drive and the gains can be chosen."""
    resistance = channels("sensor", 32, "current", 64, 100)
    steps = [
        sample("zero", 0.25, resistance, **_thermocouple(thermocouple)),
        *_lead_steps(_monitor_volts(request, instrument), 0.1),
        sample("resistance", 0.1, resistance, output="monitor"),
    ]
    return {"steps": steps}


def transient_program(request: Request, instrument: Instrument, load: Load, thermocouple: bool) -> dict[str, Any]:
    volts = _heating_volts(request, instrument, load)
    monitor_volts = _monitor_volts(request, instrument)
    coldest, hottest = (
        load.resistance * (1 + 1.1 * load.tcr * rise) for rise in (-load.spread, load.spread + request.most_rise)
    )
    heating = _ranged(request.mode, volts, 0.0, (coldest, hottest), load, instrument, request.converter_rate)
    slow = SLOWEST_HEATING_RATE if request.duration >= 20 else 100
    baseline = _baseline_channels(monitor_volts, load, instrument, slow)
    slow_heating = {source: setup | {"rate": baseline[source]["rate"]} for source, setup in heating.items()}
    brief = 1.0 if request.duration >= 20 else 0.25
    steps = [
        sample("zero", brief, slow_heating, **_thermocouple(thermocouple)),
        sample("zero", brief, baseline),
        *gain_test(brief / 2, heating["adc2"]["gain"], slow),
        *_lead_steps(monitor_volts, brief / 2),
        sample("baseline", request.baseline_time, baseline, output="monitor"),
        {"op": "drive", "volts": volts},
        sample("heating", request.duration, heating, output="heater"),
    ]
    return {
        "steps": steps,
        "limits": {"rise": request.most_rise, "power": min(1.5 * request.power, instrument.board["limits"]["power"])},
        "load": {
            "resistance": load.resistance,
            "temperature": load.temperature,
            "tcr": load.tcr,
            "heat_capacity": load.heat_capacity,
        },
    }


def watching_program(instrument: Instrument, load: Load, seconds: float) -> dict[str, Any]:
    """A baseline alone."""
    volts = _monitor_volts(Request(power=5e-3), instrument)
    sources = _baseline_channels(volts, load, instrument, SLOWEST_HEATING_RATE)
    steps = [sample("zero", 0.5, sources), {"op": "drive", "volts": volts}]
    return {"steps": [*steps, sample("baseline", seconds, sources, output="monitor")]}


def most_heating_power(instrument: Instrument, load: Load) -> float:
    board = instrument.board | {"resistors": instrument.resistors}
    volts = _volts_for_a_watt(instrument, load)
    # The DAC may be 2 % high, which must not trip the guard.
    return min(
        0.95 * board["limits"]["power"] / most_power(volts, board), (0.98 * board["drive"]["full_scale"] / volts) ** 2
    )


def _volts_for_a_watt(instrument: Instrument, load: Load) -> float:
    network, switch = Network(instrument.resistors), instrument.board["drive"]["switch_resistance"]
    supply = network.supply_for(1 / math.sqrt(load.resistance), load.resistance, load.lead_resistance)
    return supply / network.supply_share(load.resistance, load.lead_resistance, switch)


def _heating_volts(request: Request, instrument: Instrument, load: Load) -> float:
    if request.power > (most := most_heating_power(instrument, load)):
        raise InputError(
            f"this {load.resistance:.2f} ohm sensor can be given at most {0.995 * most:.3g} W; lower --power"
        )
    return _volts_for_a_watt(instrument, load) * math.sqrt(request.power)


def _baseline_channels(volts: float, load: Load, instrument: Instrument, rate: int) -> Step:
    span = (0.9 * load.resistance, 1.1 * load.resistance)
    return _ranged("bridge", volts, instrument.resistors["series"], span, load, instrument, rate)


def _monitor_volts(request: Request, instrument: Instrument) -> float:
    ohms = instrument.resistors
    volts = math.sqrt(MONITOR_SHARE * request.power / ohms["reference"]) * ohms["series"]
    return min(max(volts, _MONITOR_VOLTS[0]), _MONITOR_VOLTS[1])


def _ranged(
    mode: str,
    volts: float,
    series: float,
    resistances: tuple[float, float],
    load: Load,
    instrument: Instrument,
    rate: int,
) -> Step:
    """The mode's channels, at the highest gains that hold each of these resistances."""
    if sources := ranged(instrument, mode, volts, series, resistances, load.lead_resistance, rate):
        return sources
    raise InputError(
        f"a {load.resistance:.2f} ohm sensor unbalances the {Network(instrument.resistors).reference:.2f} ohm bridge "
        "beyond the converter's inputs; lower --power, or fit a reference resistor that matches the sensor"
    )


def _lead_steps(monitor_volts: float, duration: float) -> list[Step]:
    lead = channels("lead", 32, "current", 64, 100)
    return [
        sample("zero", duration, lead),
        {"op": "drive", "volts": monitor_volts},
        sample("lead", duration, lead, output="monitor"),
    ]


def _thermocouple(fitted: bool) -> Step:
    return {"thermocouples": {"tc0": "K"}, "optional": True} if fitted else {}
