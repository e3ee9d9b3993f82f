"""Everything outside the Pico, wired as the board description says, on one virtual clock in seconds."""

import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from heatpulse_hil.chips.ads1263 import Ads1263
from heatpulse_hil.chips.base import SpiChip
from heatpulse_hil.chips.max31856 import Max31856
from heatpulse_hil.chips.mcp4725 import Mcp4725
from heatpulse_hil.circuit import Circuit, Solution
from heatpulse_hil.faults import Fault, Kind
from heatpulse_hil.plants.base import Inputs, Plant
from heatpulse_protocol.board import BOARD

_PINS: dict[str, int] = BOARD["pins"]
_PIN_NAMES = {pin: name for name, pin in _PINS.items()}
_SWITCHES = ("heater", "monitor", "auxiliary")
# Power follows the sensor's resistance at least this often.
_LONGEST_POWERED_STEP = 0.05
_PICKUP_VOLTS = 2e-6


@dataclass(frozen=True)
class Switching:
    """The state of the outputs from `time` on, as the plant feels it."""

    time: float
    power: float
    heater: bool
    monitor: bool
    auxiliary: bool


class Bench:
    def __init__(
        self,
        plant: Plant,
        seed: int = 0,
        faults: Iterable[Fault] = (),
        resistors: Mapping[str, float] | None = None,
        thermocouple_offsets: Mapping[str, float] | None = None,
    ) -> None:
        """`resistors` and `thermocouple_offsets` give true values that differ from the board description."""
        self.plant = plant
        self.now = 0.0
        self.active: set[Kind] = set()
        self.history: list[Switching] = []
        self.power = 0.0
        self.stage_steps = 0
        self.spi_mode = 0
        # Converter inputs that are wired to where another should be.
        self.miswired: dict[int, int] = {}
        self.on_input: Callable[[int, bool], None] = lambda pin, level: None

        randoms = np.random.default_rng(seed).spawn(3 + len(BOARD["thermocouples"]))
        self._random = randoms[0]
        self.converter = Ads1263(randoms[1])
        self.dac = Mcp4725(randoms[2])
        offsets = dict(
            zip(BOARD["thermocouples"], plant.thermocouple_offsets, strict=True), **thermocouple_offsets or {}
        )
        self.thermocouples = {
            name: Max31856(partial(plant.thermocouple, n), randoms[3 + n], offsets[name])
            for n, name in enumerate(BOARD["thermocouples"])
        }
        self._chips: dict[str, SpiChip] = {"converter": self.converter, **self.thermocouples}
        for name, chip in self._chips.items():
            chip.on_ready = partial(self._ready_changed, _PINS[name + "_ready"])
        self._circuit = Circuit(
            {**BOARD["resistors"], **plant.resistors, **(resistors or {})}, BOARD["drive"]["switch_resistance"]
        )

        self._selected: list[SpiChip] = []
        self._levels = dict.fromkeys(_PINS, False)
        self._inputs: dict[int, bool] = {}
        self._closed = (False, False, False)
        self._drive = 0.0
        self._alive_until = -math.inf
        self._plant_time = 0.0
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._waiting_faults = [fault for fault in faults if fault.after is not None]
        for fault in faults:
            if fault.after is None:
                self.inject(fault)
        self._update_outputs()

    # Time

    @property
    def next_event(self) -> float:
        soonest = min(chip.next_event for chip in self._chips.values())
        if self._agenda:
            soonest = min(soonest, self._agenda[0][0])
        return min(soonest, self._alive_until) if self._alive_until > self.now else soonest

    def advance_to(self, time: float) -> None:
        while (event := self.next_event) <= time:
            self.now = max(event, self.now)
            self._advance_plant()
            for chip in self._chips.values():
                while chip.next_event <= self.now:
                    chip.convert(self.now)
            while self._agenda and self._agenda[0][0] <= self.now:
                heapq.heappop(self._agenda)[2]()
            self._update_outputs()
        self.now = max(time, self.now)

    def _advance_plant(self) -> None:
        while self._plant_time < self.now:
            end = min(self.now, self._plant_time + _LONGEST_POWERED_STEP) if any(self._closed) else self.now
            inputs = Inputs(self.power, self._closed[2], self.stage_steps * BOARD["stage"]["step"])
            mean_resistance = self.plant.advance(end - self._plant_time, inputs)
            self.converter.observe(end, self._as_wired(self._solve(mean_resistance).pins))
            self.power = self._solve(self.plant.resistance).sensor_power
            self._plant_time = end

    def _as_wired(self, pins: tuple[float, ...]) -> tuple[float, ...]:
        if Kind.PICKUP in self.active:
            pins = (pins[0] + self._random.normal(0, _PICKUP_VOLTS), *pins[1:])
        return tuple(pins[self.miswired.get(n, n)] for n in range(len(pins))) if self.miswired else pins

    def _solve(self, resistance: float) -> Solution:
        heater, monitor, _ = self._closed
        broken = 1e12 if Kind.SENSOR_OPEN in self.active else 1e-6 if Kind.SENSOR_SHORTED in self.active else None
        lead, emf = self.plant.lead_resistance, self.plant.emf
        return self._circuit.solve(self._drive, heater, monitor, broken or resistance, lead, emf)

    def _update_outputs(self) -> None:
        alive = self.now < self._alive_until and Kind.KEEPALIVE_CUT not in self.active
        heater, monitor, auxiliary = (alive and self._levels[name] for name in _SWITCHES)
        heater = heater and Kind.HEATER_SWITCH_OPEN not in self.active
        monitor = monitor and Kind.MONITOR_SWITCH_OPEN not in self.active
        closed = (heater or Kind.SWITCH_STUCK in self.active, monitor, auxiliary)
        drive = 0.0 if Kind.DRIVE_MISSING in self.active else self.dac.fraction * BOARD["drive"]["full_scale"]
        if (closed, drive) == (self._closed, self._drive):
            return
        self._advance_plant()
        self._closed, self._drive = closed, drive
        self.power = self._solve(self.plant.resistance).sensor_power
        self.history.append(Switching(self.now, self.power, closed[0] and drive > 0, monitor, auxiliary))
        if heater or auxiliary:
            faults, self._waiting_faults = self._waiting_faults, []
            for fault in faults:
                self.at(self.now + (fault.after or 0), partial(self.inject, fault))

    def pulses(self, output: str = "heater") -> list[tuple[float, float]]:
        """When an output was really on. One that still is ends at infinity."""
        edges, level = [], False
        for switching in self.history:
            if getattr(switching, output) != level:
                level = not level
                edges.append(switching.time)
        return list(zip(edges[::2], [*edges[1::2], math.inf], strict=False))

    # Faults

    def inject(self, fault: Fault) -> None:
        self._set_fault(fault.kind, True)
        if fault.lasting < math.inf:
            self.at(self.now + fault.lasting, partial(self._set_fault, fault.kind, False))
        resets = {
            Kind.CONVERTER_RESET: self.converter,
            Kind.DAC_RESET: self.dac,
            Kind.THERMOCOUPLE_RESET: self.thermocouples["tc0"],
        }
        if fault.kind in resets:
            resets[fault.kind].reset()

    def _set_fault(self, kind: Kind, active: bool) -> None:
        (self.active.add if active else self.active.discard)(kind)
        self.thermocouples["tc0"].is_open = Kind.THERMOCOUPLE_OPEN in self.active
        self.power = self._solve(self.plant.resistance).sensor_power

    def at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), action))

    # The Pico's pins and buses

    def write_pin(self, pin: int, level: bool) -> None:
        name = _PIN_NAMES.get(pin)
        if name is None:
            return
        rising = level and not self._levels[name]
        self._levels[name] = level
        if name.endswith("_select"):
            self._select(self._chips[name.removesuffix("_select")], not level)
        elif name == "stage_step" and rising:
            self._advance_plant()
            self.stage_steps += 1 if self._levels["stage_direction"] else -1
        else:
            if name == "keepalive" and rising:
                self._alive_until = self.now + BOARD["drive"]["expiry"]
            self._update_outputs()

    def release_pins(self) -> None:
        """A reset leaves each pin to its resistor: selects are pulled up, the rest down."""
        for name, pin in _PINS.items():
            self.write_pin(pin, name.endswith("_select"))

    def exchange_spi(self, byte: int) -> int:
        reply = 0xFF
        # In the wrong mode the chips latch each bit while it changes.
        if self.spi_mode == 1:
            for chip in self._selected:
                reply &= chip.exchange(byte, self.now)
        if Kind.MISO_NOISE in self.active:
            reply ^= 1 << int(self._random.integers(8))
        return 0 if Kind.MISO_LOW in self.active else 0xFF if Kind.MISO_HIGH in self.active else reply

    def acknowledges(self, address: int) -> bool:
        return address == BOARD["i2c"]["dac_address"] and Kind.DAC_MISSING not in self.active

    def write_i2c(self, data: bytes) -> None:
        self.dac.write(data, self.now)
        self._update_outputs()

    def read_i2c(self) -> bytes:
        return self.dac.read(self.now)

    def _select(self, chip: SpiChip, selected: bool) -> None:
        missing = Kind.CONVERTER_MISSING if chip is self.converter else Kind.THERMOCOUPLES_MISSING
        if selected and chip not in self._selected and missing not in self.active:
            self._selected.append(chip)
            chip.select(self.now)
        elif not selected and chip in self._selected:
            self._selected.remove(chip)
            chip.deselect(self.now)

    def _ready_changed(self, pin: int, level: bool) -> None:
        level = level or (Kind.READY_STUCK in self.active and pin == _PINS["converter_ready"])
        if self._inputs.get(pin, True) != level:
            self._inputs[pin] = level
            self.on_input(pin, level)
