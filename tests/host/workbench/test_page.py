"""The workbench in a real browser. With HEATPULSE_SCREENSHOTS=FOLDER, each test leaves a picture of its last state."""

import csv
import os
import re
import shlex
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from heatpulse.records.reader import read_record
from heatpulse.result import Estimate
from heatpulse.views.numbers import format_estimate
from support import command
from support.browser import CHROMIUM, chromium, drag, visit, workbench
from support.samples import sample

pytestmark = [pytest.mark.campaign, pytest.mark.skipif(not CHROMIUM, reason="there is no chromium")]
expect.set_options(timeout=120_000)
RELEASE = command.FIXTURES / "release-0.1"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def view(browser, tmp_path, request):
    """Starts a workbench on some files, and gives its page."""
    pages = []

    def start(*files):
        server = (context := workbench(tmp_path, *files)).__enter__()
        pages.append((context, visit(browser, server.address)))
        return pages[0][1]

    yield start
    for context, page in pages:
        if (folder := os.environ.get("HEATPULSE_SCREENSHOTS")) and not page.is_closed():
            page.screenshot(path=Path(folder, f"{request.node.originalname}.png"))
        page.close()
        context.__exit__(None, None, None)
        assert page.complaints == []


def of_the_command(page, element="#command"):
    """The last result of the command that the page shows."""
    done = command.heatpulse(*shlex.split(page.inner_text(element))[1:], "--json")
    return command.Done(done.status, done.out.splitlines()[-1], done.err).json


def quote(result, name="conductivity"):
    return format_estimate(Estimate(**result["results"][name] | {"u": result["budget"][name]["u"]}))


def settle(page):
    """Waits until the result is that of the window in the form."""
    expect(page.locator("#command")).to_contain_text(f"--window={page.input_value('#fit-fields [name=window]')}")


@pytest.mark.parametrize("axis", ["linear", "root", "log"])
def test_a_dragged_window_gives_the_command_line_s_result(view, axis):
    page = view(RELEASE / "workbook.xlsx")
    expect(page.locator("#window-end")).to_have_attribute("aria-valuetext", re.compile(" s"))
    page.select_option("#axis", axis)
    before = of_the_command(page)["window"]
    drag(page, "#window-end", -120)
    page.focus("#window-start")
    page.keyboard.press("PageUp")
    settle(page)
    result = of_the_command(page)
    assert before[0] < result["window"][0] < result["window"][1] < 0.9 * before[1]
    assert f"{page.inner_text('#results .quote >> nth=0')} W/(m K)" == quote(result)
    page.click("#own-window")
    expect(page.locator("#command")).not_to_contain_text("--window")


def test_a_dropped_table_is_asked_about_and_its_name_stays_text(view, tmp_path):
    page, name = view(), "<img src=x onerror=alert(1)> $$x$$"
    text = sample("tps").write(tmp_path / "run.csv").read_text()
    dropped = page.evaluate_handle(
        "([name, text]) => { const sent = new DataTransfer(); sent.items.add(new File([text], name)); return sent; }",
        [f"{name}.csv", text],
    )
    expect(page.locator("#measure-fields input").first).to_be_attached()
    page.dispatch_event("body", "drop", {"dataTransfer": dropped})
    expect(page.locator("#question")).to_contain_text("does not say how it was measured")
    # By keyboard alone: the first field that is asked for has the focus.
    page.keyboard.type("150mW\n")
    expect(page.locator("#question")).not_to_contain_text("--power")
    page.fill("#fit-fields [name=sensor]", "5501")
    page.keyboard.press("Enter")
    expect(page.locator("#verdict")).to_contain_text("valid")
    assert page.inner_text("#results .quote >> nth=0").startswith("1.1")
    assert "img src=x" in page.inner_text("#run-name") and page.locator("img").count() == 0


def test_selected_runs_are_compared_fitted_together_and_saved(view):
    page = view(RELEASE / "tps-series.hp")
    page.check("#select-all")
    # These runs were recorded with the standard's model, which has no joint fit.
    page.click("#fit-fields summary:text('the model')")
    page.select_option("#fit-fields [name=model]", "full")
    page.click("#to-selected")
    page.click("#show-compare")
    expect(page.locator("#comparison tr")).to_have_count(3)
    page.check("#together")
    expect(page.locator("#comparison tr").last).to_contain_text("together")
    assert quote(of_the_command(page, "#joint-command")) in page.inner_text("#comparison tr >> nth=-1")
    with page.expect_download() as table:
        page.click("[data-keep=csv]")
    rows = list(csv.DictReader(Path(table.value.path()).read_text("utf-8-sig").splitlines()))
    assert [row["run"] == "together" for row in rows] == [False, False, True]
    with page.expect_download() as report:
        page.click("[data-keep=report]")
    assert rows[0]["run"] in Path(report.value.path()).read_text("utf-8")


def start_measuring(page, specimen, **values):
    page.click("#show-measure")
    page.click("#measure-fields summary:text('emulation')")
    page.fill("#specimen", specimen)
    for name, value in values.items():
        page.fill(f"#measure-fields [name={name}]", value)
    page.click("#start")


def test_a_measurement_ends_in_its_result(view, tmp_path):
    page = view()
    start_measuring(page, "steel", power="1W", duration="4s")
    expect(page.locator("#run-name")).to_have_text("steel-1")
    expect(page.locator("#run-summary")).to_contain_text("emulated")
    assert float(page.inner_text("#results .quote >> nth=0").split()[0]) == pytest.approx(13.6, rel=0.02)
    assert (tmp_path / "steel-1.hp").exists()


def test_a_run_outlives_its_page_and_is_stopped_from_any_view(view, tmp_path):
    page = view()
    start_measuring(page, "pmma", duration="10min", baseline="1s", speed="3")
    expect(page.locator("#status")).to_contain_text("heating")
    expect(page.locator("#live-curve canvas").first).to_be_visible()
    if folder := os.environ.get("HEATPULSE_SCREENSHOTS"):
        time.sleep(5)
        page.screenshot(path=Path(folder, "live.png"))
    page.reload()
    expect(page.locator("#status")).to_contain_text("heating")
    expect(page.locator("#stop")).to_be_in_viewport()
    page.click("#stop")
    expect(page.locator("#status")).to_have_text("Recorded in pmma-1.hp")
    page.reload()
    expect(page.locator("#status")).to_have_text("Recorded in pmma-1.hp")
    assert read_record(tmp_path / "pmma-1.hp").runs[-1].end["outcome"] == "stopped"


def test_without_the_token_it_is_refused(view):
    page = view()
    other = page.context.browser.new_page()
    assert other.goto(page.url.rstrip("/").rpartition("/")[0]).status == 403
    assert "whole address" in other.inner_text("body")
    other.close()
