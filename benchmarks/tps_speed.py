"""The CPU time of whole fits of 200-point runs, with their windows, checks and budgets: tps_speed.py [OTHER_PYTHON]

The runs are the plant's, with what a commercial instrument adds: filtered noise and a power that follows the sensor.
OTHER_PYTHON is an interpreter with another version of heatpulse, which is then timed on the same runs.
"""

import json
import subprocess
import sys

import numpy as np
from tps_trials import correlated, with_feedback

from heatpulse_hil.specimens import Sensor, Specimen

BACKING = (0.033, 4e4)
# Only the public interface, which every version has. The first fit of each run fills the caches.
TIMER = """
import json, sys, time, heatpulse
def seconds(times, rises, given):
    started = time.process_time()
    heatpulse.fit("tps", times, rises, **given)
    return time.process_time() - started
print(json.dumps([min(seconds(*run) for _ in range(4)) for run in json.load(sys.stdin)]))
"""


def run(specimen: Specimen, sensor: Sensor, power: float, duration: float) -> tuple[list[float], list[float], dict]:
    times = np.arange(1, 201) / 200 * duration
    rises = with_feedback(specimen, times, power, 0.004, sensor) + 4e-4 * correlated(np.random.default_rng(0), 200, 0.6)
    given = {"power": power, "radius": sensor.radius, "rings": sensor.rings}
    if specimen.thickness:
        given |= {"thickness": specimen.thickness, "backing": BACKING, "heat_capacity": specimen.heat_capacity}
    # The instrument's filter also blurs the first points.
    return times.tolist(), np.convolve(np.append([0, 0], rises), [0.25, 0.5, 0.25], "valid").tolist(), given


def timed(python: str, runs: list) -> list[float]:
    done = subprocess.run([python, "-c", TIMER], input=json.dumps(runs), capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


if __name__ == "__main__":
    small = Sensor(radius=2.001e-3, rings=5)
    runs = {
        "glass slab": run(Specimen(1.1, 5.5e-7, thickness=274e-6, backing=BACKING), small, 0.06, 5),
        "steel slab": run(Specimen(14, 3.6e-6, thickness=287e-6, backing=BACKING), small, 0.1, 5),
        "plastic slab, loose": run(
            Specimen(0.3, 1.9e-7, thickness=261e-6, backing=BACKING, gap=1.5e-3), small, 0.05, 5
        ),
        "wood, with the ISO result": run(Specimen(0.14, 3.3e-7), Sensor(), 0.05, 160),
    }
    own = timed(sys.executable, list(runs.values()))
    other = timed(sys.argv[1], list(runs.values())) if sys.argv[1:] else [None] * len(runs)
    for name, seconds, theirs in zip(runs, own, other, strict=True):
        print(f"{name:26} {seconds * 1e3:6.1f} ms" + (f", {seconds / theirs:.2f} of the other's" if theirs else ""))
