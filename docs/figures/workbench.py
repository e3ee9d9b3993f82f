"""Takes the picture of the workbench, from emulated runs. It needs Chromium."""

import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent.parent / "tests"))
from support.browser import chromium, drag, visit, workbench  # noqa: E402

_RUNS = ("glass --power 0.2W --duration 20s", "steel --power 1W --duration 4s")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for run in _RUNS:
            command = [sys.executable, "-m", "heatpulse", "measure", "tps", "--emulate", *run.split()]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        with workbench(folder, "glass-1.hp", "steel-1.hp") as server:
            page = visit(browser, server.address)
            page.wait_for_selector("#window-end[aria-valuenow]")
            page.wait_for_selector("#files small:text('waiting')", state="detached")
            page.select_option("#axis", "root")
            page.click("#fit-fields summary:text('the model')")
            drag(page, "#window-end", -70)
            page.wait_for_selector("#run:not(.stale)")
            page.wait_for_timeout(1000)
            page.screenshot(path=HERE / "workbench.png")
