"""The firmware's speed on the Pico's own image, beside a naive polling loop: chip.py IMAGE.uf2

All times are emulated. It takes about a quarter of an hour.
"""

import re
import sys
from pathlib import Path

import numpy as np

from heatpulse_hil.bench import Bench
from heatpulse_hil.console import Console
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.runners.chip import ChipRunner
from heatpulse_hil.specimens import MATERIALS
from heatpulse_hil.timing import time_a_run

# What one would write first: wait for data-ready, read the sample, and print it.
NAIVE = """
import struct, time
from machine import Pin
from heatpulse_firmware.hardware import Hardware
from heatpulse_protocol.board import BOARD
chip, ready = Hardware(BOARD).converter, Pin(BOARD["pins"]["converter_ready"])
def poll(rate):
    chip.prepare()
    chip.configure({"adc1": {"channel": "bridge", "rate": rate, "gain": 8}})
    chip.start()
    start = now = time.ticks_us()
    while time.ticks_diff(now, start) < 500_000:
        while ready():
            pass
        now = time.ticks_us()
        print(now, struct.unpack(">i", chip.exchange(b"\\x12" + bytes(6))[2:6])[0] * 2.5 / 8 / 2**31)
    chip.stop()
"""


def execute(console: Console, source: str) -> bytes:
    """In the raw REPL."""
    console.forget()
    console.serial.write(source.encode() + b"\x04")
    while not console.raw.endswith(b"\x04>"):
        console.read()
    return bytes(console.raw)


def benchmark_firmware(console: Console, bench: Bench, runner: ChipRunner) -> None:
    print("firmware: rate, seconds, outcome, conversions, received, reported lost, latency, jitter, edge, free heap")
    for rate, seconds in [(7200, 2.0), *[(7200, 0.2)] * 10, (14400, 0.5)]:
        timing = time_a_run(console, bench, runner, seconds, rate)
        print(
            f"{rate:6} {seconds:4} {timing.outcome:9} {timing.conversions:6} {timing.received:6} "
            f"{timing.reported_lost:5} {timing.latency:6.1f} µs ±{timing.jitter:.1f} µs "
            f"{timing.edge_error:4.1f} µs {timing.free_heap:7}",
            flush=True,
        )


def benchmark_naive_loop(console: Console, runner: ChipRunner) -> None:
    console.command("quit")
    while b">>>" not in console.raw:
        console.read()
    console.serial.write(b"\x01")
    execute(console, NAIVE)
    print("naive loop, 0.5 s: rate, conversions, received, jitter")
    for rate in (400, 1200, 2400, 7200):
        runner.ready_edges.clear()
        times = np.array([int(found) for found in re.findall(rb"(\d+) \S+\r\n", execute(console, f"poll({rate})"))])
        edges = np.array(runner.ready_edges) * 1e6
        delays = times - edges[np.searchsorted(edges, times) - 1]
        jitter = np.max(np.abs(delays - np.median(delays)))
        print(f"{rate:6} {np.sum(edges <= times[-1]):6} {len(times):6} ±{jitter:.1f} µs", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    bench, runner = Bench(PlaneSource(MATERIALS["pmma"])), ChipRunner(Path(sys.argv[1]))
    with Emulator(bench, runner, standing=True) as emulator, Console(emulator.port, 300) as console:
        console.hello()
        benchmark_firmware(console, bench, runner)
        benchmark_naive_loop(console, runner)
