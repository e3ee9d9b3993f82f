"""Sampling without the processor. PIO and DMA go on through a garbage collection, and while the flash is erased."""

# The stubs of `rp2` lack a channel's registers, and a machine without a program.
# pyright: reportAttributeAccessIssue=false, reportCallIssue=false

import sys
from array import array
from time import sleep_us

from machine import Pin
from micropython import const
from rp2 import DMA, StateMachine

from heatpulse_firmware.drivers import pio_programs

# TIMERAWL, the counter behind `ticks_us`.
_TIMER = 0x400B0028 if "RP2350" in sys.implementation._machine else 0x40054028
# The reader is the first machine of PIO0, and the stampers are PIO1's four. These are their first DMA requests.
_READER = const(0)
_FIRST_STAMPER = const(4)
_READER_HAS_DATA = const(4)
_STAMPER_HAS_ROOM = const(8)
_STAMPER_HAS_DATA = const(12)
# As a count of transfers: without end on the RP2350, and 2**32 on the RP2040, which is six hours at the fastest rate.
_ENDLESS = const(-1)
_HALFWORDS = const(1)
_WRITE_ADDRESS_TRIGGER = const(11)
_CYCLES_A_BIT = const(4)
# Both converters' replies, with some to spare.
_LONGEST_READ_BITS = const(160)


class Stamper:
    """Notes the ticks at which a pin falls, to the microsecond. It holds four."""

    def __init__(self, number: int, pin: Pin) -> None:
        self.machine = StateMachine(_FIRST_STAMPER + number)
        self._number = number
        self._pin = pin
        self._feed = DMA()

    def prepare(self) -> None:
        """Forgets earlier edges. It then watches once its machine is made active."""
        self.stop()
        self.machine.init(pio_programs.stamp, in_base=self._pin)
        _join(self._feed, _TIMER, self.machine, _STAMPER_HAS_ROOM + self._number)

    def stop(self) -> None:
        self.machine.active(0)
        self._feed.active(0)


class Capture:
    """Fills a ring with the converter's replies, round and round, as `pio_programs.read_converter` lays them out."""

    def __init__(self, board: dict, ring: bytearray) -> None:
        pins = board["pins"]
        self._ring = ring
        self._clock = board["spi"]["clock"]
        self._pins = [Pin(pins["converter_" + name]) for name in ("sck", "mosi", "miso", "select")]
        self._stamper = Stamper(0, Pin(pins["converter_ready"], Pin.IN, Pin.PULL_UP))
        self._reader = StateMachine(_READER)
        self._forward, self._fill, self._rewind = DMA(), DMA(), DMA()
        self._start = array("I", (0,))
        self._stopped_at: int | None = 0

    def head(self) -> int:
        """Where in the ring the next byte will go."""
        return -2 * self._fill.count % len(self._ring) if self._stopped_at is None else self._stopped_at

    def prepare(self) -> None:
        """All that can be done while the bus is still the processor's. The ring is filled from its start."""
        fill, rewind = self._fill, self._rewind
        self._stamper.prepare()
        # PIO shifts the high byte first, and DMA stores the low byte first: hence each swap.
        _join(self._forward, self._stamper.machine, self._reader, _STAMPER_HAS_DATA, swap=True)
        control = fill.pack_ctrl(
            size=_HALFWORDS, inc_read=False, treq_sel=_READER_HAS_DATA, bswap=True, chain_to=rewind.channel
        )
        fill.config(read=self._reader, write=self._ring, count=len(self._ring) // 2, ctrl=control)  # pyright: ignore[reportArgumentType]
        self._start[0] = fill.write
        trigger = fill.registers[_WRITE_ADDRESS_TRIGGER:]
        rewind.config(read=self._start, write=trigger, count=1, ctrl=rewind.pack_ctrl(inc_read=False, inc_write=False))

    def start(self) -> None:
        """Takes over the bus, until `stop`. It is quick, to be ready for the first conversion."""
        sck, mosi, miso, select = self._pins
        self._reader.init(
            pio_programs.read_converter,
            _CYCLES_A_BIT * self._clock,
            sideset_base=sck,
            out_base=mosi,
            in_base=miso,
            jmp_pin=miso,
            set_base=select,
        )
        self._fill.active(1)
        self._stopped_at = None
        self._reader.active(1)
        self._stamper.machine.active(1)

    def stop(self) -> bool:
        """Returns whether it had the bus."""
        if self._stopped_at is not None:
            return False
        self._stamper.stop()
        sleep_us(_LONGEST_READ_BITS * 1_000_000 // self._clock)
        self._reader.active(0)
        self._stopped_at = self.head()
        self._forward.active(0)
        self._fill.active(0)
        return True


def _join(channel: DMA, source: object, target: StateMachine, request: int, swap: bool = False) -> None:
    """Moves a word from the one to the other at each request."""
    control = channel.pack_ctrl(inc_read=False, inc_write=False, treq_sel=request, bswap=swap)
    channel.config(read=source, write=target, count=_ENDLESS, ctrl=control, trigger=True)  # pyright: ignore[reportArgumentType]
