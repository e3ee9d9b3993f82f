import subprocess
from pathlib import Path

import pytest

from heatpulse_hil.runners.interpreter import find_micropython

ROOT = Path(__file__).parent.parent.parent
PATHS = [str(ROOT / folder) for folder in ("firmware", "protocol", "hil/heatpulse_hil/runners")]


def command(source):
    micropython = find_micropython()
    if micropython is None:
        pytest.skip("this machine has no MicroPython with viper")
    return [*micropython.command, "-X", "heapsize=230k", "-c", f"import sys\nsys.path.extend({PATHS!r})\n{source}"]


def run(source):
    """What the source prints under real MicroPython, tracebacks included."""
    done = subprocess.run(command(source), capture_output=True, text=True, timeout=60, check=False)
    return (done.stdout + done.stderr).strip()
