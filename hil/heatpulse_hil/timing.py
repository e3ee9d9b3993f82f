"""A run on the chip runner, held against what the bench saw."""

from dataclasses import dataclass

import numpy as np

from heatpulse_hil.bench import Bench
from heatpulse_hil.console import Console
from heatpulse_hil.programs import drive, heat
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
    free_heap: int


def time_a_run(console: Console, bench: Bench, runner: ChipRunner, seconds: float, rate: int) -> Timing:
    console.forget()
    runner.ready_edges.clear()
    end = console.run([drive(1), heat(seconds, rate)])
    step, (times, _) = console.named("step_end")[-1], console.samples()
    counts = step["report"]["adc1"]
    on, off = (edge * 1e6 for edge in bench.pulses()[-1])
    # The board's clock is the bench's, in whole microseconds, so long as the board has not been reset.
    edges = np.array(runner.ready_edges) * 1e6
    delays = times - edges[np.searchsorted(edges, times) - 1]
    return Timing(
        outcome=end["fault"] or end["outcome"],
        conversions=int(np.sum(edges <= times[-1])),
        unsampled_end=off - times[-1],
        received=len(times),
        reported_lost=counts["overruns"] + counts["unsent"] + counts["rejected"],
        latency=float(np.median(delays)),
        jitter=float(np.max(np.abs(delays - np.median(delays)))),
        edge_error=max(abs(step["on"] - on), abs(step["off"] - off)),
        free_heap=console.hello()["free_heap"],
    )
