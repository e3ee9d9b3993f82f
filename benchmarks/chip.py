"""The firmware's speed on the Pico's own image: chip.py IMAGE.uf2

All times are emulated. It takes about two minutes of one core, given a C compiler.
"""

import sys
from pathlib import Path

from heatpulse_hil.bench import Bench
from heatpulse_hil.console import Console
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.runners.chip import ChipRunner
from heatpulse_hil.specimens import MATERIALS
from heatpulse_hil.timing import acquisition_load, time_a_run


def benchmark_firmware(console: Console, bench: Bench, runner: ChipRunner) -> None:
    print("firmware: rate, seconds, outcome, conversions, received, reported lost, stamps, edge, load, free heap")
    for rate, seconds in ((38400, 1.0), (7200, 2.0)):
        timing = time_a_run(console, bench, runner, seconds, rate, keep=True)
        print(
            f"{rate:6} {seconds:4} {timing.outcome:9} {timing.conversions:6} {timing.received:6} "
            f"{timing.reported_lost:5} {timing.latency:5.2f} ±{timing.jitter:.2f} µs "
            f"{timing.edge_error:4.1f} µs {timing.load:4.0%} {timing.free_heap:7}",
            flush=True,
        )
    print(f"at 7200 a second with no heating, the load is {acquisition_load(console, bench, runner, 1.0, 7200):.1%}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    bench, runner = Bench(PlaneSource(MATERIALS["pmma"])), ChipRunner(Path(sys.argv[1]))
    with Emulator(bench, runner, standing=True) as emulator, Console(emulator.port, 300) as console:
        console.hello()
        benchmark_firmware(console, bench, runner)
