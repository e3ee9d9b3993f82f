"""`time`, with the Pico's 30-bit ticks."""

from onboard.core import core

# Added to the virtual clock, so that a run can be made to cross a wrap.
uptime_us = 0

_MASK = (1 << 30) - 1
_HALF = 1 << 29


def ticks_us() -> int:
    core.spend(2)
    return (core.now + uptime_us) & _MASK


def ticks_ms() -> int:
    core.now += 2
    return (core.now + uptime_us) // 1000 & _MASK


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _MASK


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + _HALF) & _MASK) - _HALF


def sleep_us(microseconds: int) -> None:
    core.spend(microseconds)


def sleep_ms(milliseconds: int) -> None:
    core.sleep(milliseconds * 1000)
