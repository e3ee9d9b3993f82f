"""How long the workbench takes to redraw a moved window, beside the fit alone. It needs Chromium."""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from large import densify, run

from heatpulse.methods.registry import METHODS
from heatpulse.workflows.fit import fit_entry
from heatpulse.workflows.sources import File, entries_of
from support.browser import chromium, visit, workbench

_MOVES = 15
# Milliseconds from a key's press on the window's end until the new fit is on the canvas; and that window.
_MOVE = """async () => {
    const began = performance.now();
    const drawn = new Promise((done) => document.getElementById("plots").addEventListener("drawn", done, {once: true}));
    document.getElementById("window-end").dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowLeft"}));
    await drawn;
    return [performance.now() - began, document.querySelector("#fit-fields [name=window]").value];
}"""


def redrawing(browser: Any, folder: Path, path: Path) -> None:  # noqa: ANN401
    method = METHODS["tps"]
    entry = entries_of(method, File(path), method.fit({}))[0]
    fit_entry(method, entry, "", method.fit({}))
    redraws, fits = [], []
    with workbench(folder, path) as server:
        began, page = time.perf_counter(), visit(browser, server.address)
        page.wait_for_selector("#window-end[aria-valuenow]")
        opening = time.perf_counter() - began
        # The file's other runs are fitted meanwhile.
        page.wait_for_timeout(3000)
        page.focus("#window-end")
        for _ in range(_MOVES):
            milliseconds, window = page.evaluate(_MOVE)
            given, began = method.fit({"window": window}), time.perf_counter()
            fit_entry(method, entry, "", given)
            fits.append(1e3 * (time.perf_counter() - began))
            redraws.append(milliseconds)
    redraw, fit = statistics.median(redraws), statistics.median(fits)
    print(f"{path.name}: opens in {opening:.1f} s; redraws in {redraw:.0f} ms, {redraw / fit:.2f} fits' time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, chromium() as launched:
        scratch = Path(name)
        run("measure", "tps", "--emulate", "pmma", "--out", scratch / "pmma.hp")
        densify(scratch / "pmma.hp", scratch / "million.hp", 1_000_000)
        for file in (*map(Path, sys.argv[1:]), scratch / "pmma.hp", scratch / "million.hp"):
            redrawing(launched, scratch, file.resolve())
