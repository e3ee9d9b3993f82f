"""`heatpulse view` in a process of its own, and its page in a real browser."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class _Server(subprocess.Popen):
    address = ""


@contextmanager
def workbench(folder, *arguments):
    """Gives the process, whose `address` is the one that it printed. Records are made in `folder`."""
    command = [sys.executable, "-m", "heatpulse", "view", "--no-browser", *map(str, arguments)]
    with _Server(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright  # noqa: PLC0415 - only the browser's tests need it

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


def visit(browser, address):
    """The page, whose `complaints` gathers its scripts' errors and any request that leaves the workbench."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(120_000)
    page.complaints = []
    page.on("pageerror", lambda error: page.complaints.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith((address, "blob:")) or page.complaints.append(sent.url))
    page.goto(address)
    return page


def drag(page, handle, pixels, steps=5):
    box = page.locator(handle).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 100
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=steps)
    page.mouse.up()
