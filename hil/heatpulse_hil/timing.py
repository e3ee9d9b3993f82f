"""A run on the chip runner, held against what the bench saw."""

from dataclasses import dataclass

import numpy as np

from heatpulse_hil.bench import Bench
from heatpulse_hil.console import Console
from heatpulse_hil.programs import drive, heat, sample
from heatpulse_hil.runners.chip import ChipRunner


@dataclass(frozen=True)
class Timing:
    """Times are in microseconds."""

    outcome: str
    # Up to the last sample that came, and the time from that to the heater's end.
    conversions: int
    unsampled_end: float
    received: int
    # What the firmware owns up to having dropped.
    reported_lost: int
    latency: float
    jitter: float
    edge_error: float
    # The share of the heating for which the processor was awake.
    load: float
    free_heap: int


def time_a_run(
    console: Console, bench: Bench, runner: ChipRunner, seconds: float, rate: int, keep: bool = False
) -> Timing:
    """With `keep` the board logs the run as well, as it does a measurement."""
    console.forget()
    runner.ready_edges.clear()
    sleep = _follow_sleep(console, bench, runner)
    end = console.run([drive(1), heat(seconds, rate)], keep=keep)
    step, (times, _) = console.named("step_end")[-1], console.samples()
    counts = step["report"]["adc1"]
    on, off = (edge * 1e6 for edge in bench.pulses()[-1])
    # The board's clock is the bench's, in whole microseconds, so long as the board has not been reset.
    edges = np.array([edge for edge in runner.ready_edges if on < edge * 1e6]) * 1e6
    # A stamp is cut to a whole microsecond, so it may lie just before its edge.
    delays = times - edges[np.searchsorted(edges, times + 1) - 1]
    return Timing(
        outcome=end["fault"] or end["outcome"],
        conversions=int(np.sum(edges <= times[-1] + 1)),
        unsampled_end=off - times[-1],
        received=len(times),
        reported_lost=counts["overruns"] + counts["unsent"] + counts["rejected"],
        latency=float(np.median(delays)),
        jitter=float(np.max(np.abs(delays - np.median(delays)))),
        edge_error=max(abs(step["on"] - on), abs(step["off"] - off)),
        load=_awake(sleep, on, off),
        free_heap=console.hello()["free_heap"],
    )


def acquisition_load(console: Console, bench: Bench, runner: ChipRunner, seconds: float, rate: int) -> float:
    """The processor's share taken to sample, check, frame and stream, with no heating for the guard to watch."""
    console.forget()
    sleep = _follow_sleep(console, bench, runner)
    console.run([sample(seconds, rate)])
    times, _ = console.samples()
    return _awake(sleep, times[0], times[-1])


def _follow_sleep(console: Console, bench: Bench, runner: ChipRunner) -> list[tuple[float, float]]:
    """A list that grows until the next run's end: times, and how long the processor had slept by then, in µs."""
    sleep: list[tuple[float, float]] = []

    def note() -> None:
        sleep.append((bench.now * 1e6, runner.processor.asleep / 1e3))
        if not console.named("end"):
            bench.at(bench.now + 0.02, note)

    bench.soon(note)
    return sleep


def _awake(sleep: list[tuple[float, float]], start: float, end: float) -> float:
    before, after = np.interp([start, end], *np.transpose(sleep))
    return float(1 - (after - before) / (end - start))
