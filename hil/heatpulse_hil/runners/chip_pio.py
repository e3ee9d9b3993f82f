"""Paces rp2040py's PIO machines, and carries the converter's bus between the chip's pins and the bench, bit by bit."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals import pio_registers

from heatpulse_hil.bench import Bench
from heatpulse_hil.runners.processor import CYCLE_NANOSECONDS
from heatpulse_protocol.board import BOARD

_BLOCKS = (0x50200, 0x50300)
_MACHINE_STRIDE = pio_registers.SM1_CLKDIV - pio_registers.SM0_CLKDIV
_FIFO_DEPTH = 4
_FIFO_JOINS = 3 << 30
_LONGEST_BURST = 1000


class PioPacer:
    """rp2040py steps a machine only between the processor's instructions, and so not while that sleeps.

    Here a machine that is woken runs on to its next wait at once, and then rests for the cycles that it took.
    """

    def __init__(self, mcu: Any) -> None:  # noqa: ANN401
        self._clock = mcu.clock
        self._machines = [machine for block in mcu.pio for machine in block.machines]
        for machine in self._machines:
            machine.rx_fifo, machine.tx_fifo = _Fifo(), _Fifo()
        self._rests_until = dict.fromkeys(self._machines, 0.0)
        self._alarm = mcu.clock.create_alarm(self._run)
        self._is_running = False
        for address, block in zip(_BLOCKS, mcu.pio, strict=True):
            mcu.peripherals[address] = _Registers(block, mcu.dma, self.wake)

    def wake(self) -> None:
        if not self._is_running:
            self._alarm.schedule(0)

    def _run(self) -> None:
        now, rests_until = self._clock.nanos, self._rests_until
        enabled = [machine for machine in self._machines if machine.enabled]
        free = {machine: machine.cycles for machine in enabled if rests_until[machine] <= now}
        self._is_running = True
        for _ in range(_LONGEST_BURST):
            machine = next((machine for machine in free if not machine.waiting), None)
            if machine is None:
                break
            step, drive_pins = machine.step, machine.pio.check_changed_pins
            for _ in range(_LONGEST_BURST):
                step()
                drive_pins()
                if machine.waiting:
                    break
            # DMA's transfers, which may wake this machine or another.
            self._clock.tick(0)
        self._is_running = False
        for machine, cycles in free.items():
            rests_until[machine] = now + (machine.cycles - cycles) * machine.div_fp / 256 * CYCLE_NANOSECONDS
        if woken := [rests_until[machine] for machine in enabled if not machine.waiting]:
            self._alarm.schedule(max(min(woken) - now, 0) + 1)


class _Fifo:
    """As rp2040py's, but with its state in plain attributes: it is asked for 300 times a sample."""

    def __init__(self) -> None:
        self._words: deque[int] = deque()
        self.reset()

    def reset(self) -> None:
        self._words.clear()
        self._note_level()

    def push(self, word: int) -> None:
        self._words.append(word)
        self._note_level()

    def pull(self) -> int:
        word = self._words.popleft()
        self._note_level()
        return word

    def _note_level(self) -> None:
        self.item_count = count = len(self._words)
        self.empty, self.full = not count, count == _FIFO_DEPTH


class _Registers:
    """A PIO block on the bus. It adds what rp2040py lacks: a change to how the FIFOs are joined empties them."""

    def __init__(self, block: Any, dma: Any, wake: Callable[[], None]) -> None:  # noqa: ANN401
        self.read_uint32 = block.read_uint32
        self._block = block
        self._dma = dma
        self._wake = wake

    def write_uint32_atomic(self, offset: int, value: int, operation: int) -> None:
        number, register = divmod(offset - pio_registers.SM0_SHIFTCTRL, _MACHINE_STRIDE)
        machine = self._block.machines[number] if 0 <= number < 4 and not register else None
        before = machine.shift_ctrl if machine else 0
        self._block.write_uint32_atomic(offset, value, operation)
        if machine and (before ^ machine.shift_ctrl) & _FIFO_JOINS:
            machine.rx_fifo.reset()
            machine.tx_fifo.reset()
            self._dma.clear_dreq(machine.dreq_rx)
            self._dma.set_dreq(machine.dreq_tx)
        self._block.check_changed_pins()
        self._wake()


class ConverterBus:
    """The converter changes its output as the clock rises, and latches its input as the clock falls."""

    def __init__(self, mcu: Any, bench: Bench) -> None:  # noqa: ANN401
        clock, self._mosi, self._miso, select = (
            mcu.gpio[BOARD["pins"]["converter_" + name]] for name in ("sck", "mosi", "miso", "select")
        )
        self._bench = bench
        self._bits = self._sent = self._heard = self._level = 0
        clock.add_listener(self._clock_changed)
        select.add_listener(self._select_changed)

    def _select_changed(self, _state: GPIOPinState, _previous: GPIOPinState) -> None:
        self._bits = 0

    def _clock_changed(self, state: GPIOPinState, previous: GPIOPinState) -> None:
        if state is GPIOPinState.HIGH:
            if not self._bits:
                self._sent = self._bench.converter_output()
            if (level := self._sent >> 7 - self._bits & 1) != self._level:
                self._level = level
                self._miso.set_input_value(level)
        elif previous is GPIOPinState.HIGH:
            self._heard = self._heard << 1 & 0xFF | self._mosi.output_value
            self._bits = (self._bits + 1) % 8
            if not self._bits:
                self._bench.converter_input(self._heard)
