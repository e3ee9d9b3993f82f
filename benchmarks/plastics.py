"""Emulated plastics, measured by the command with its default settings."""

import json
import subprocess
import sys
import tempfile
import time
from itertools import product
from typing import Any


def measure(specimen: str, *flags: str) -> tuple[dict[str, Any], float]:
    command = [sys.executable, "-m", "heatpulse", "measure", "tps", "--emulate", specimen, "--json", *flags]
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if done.returncode:
            sys.exit(f"{specimen}: {done.stderr.decode()[-600:]}{done.stdout.decode()}")
        return json.loads(done.stdout), time.perf_counter() - started


if __name__ == "__main__":
    print("W/(m K)  MJ/(m3 K)  conductivity  diffusivity  real time for 120 s")
    for seed, (conductivity, heat_capacity) in enumerate(product((0.15, 0.3, 0.5), (1.0e6, 1.2e6, 1.7e6, 2.4e6))):
        truth = {"conductivity": conductivity, "diffusivity": conductivity / heat_capacity}
        result, seconds = measure(",".join(f"{k}={v}" for k, v in truth.items()), "--seed", str(seed), *sys.argv[1:])
        errors = "".join(f"{result['results'][name]['value'] / true - 1:+13.2%}" for name, true in truth.items())
        print(f"{conductivity:7} {heat_capacity / 1e6:10} {errors} {seconds:8.1f} s", flush=True)
