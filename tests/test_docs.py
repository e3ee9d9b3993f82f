import re
import runpy

import pytest

from support.micropython import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_pin_table_is_the_netlists():
    table = runpy.run_path(ROOT / "docs" / "figures" / "schematic.py")["pin_table"]()
    assert table in (ROOT / "docs" / "hardware.md").read_text("utf-8")


def test_each_check_of_a_result_is_explained():
    package = ROOT / "host" / "heatpulse"
    # The self-test's checks are the board's, and belong to no result.
    source = "".join(path.read_text("utf-8") for path in package.rglob("*.py") if path.parent != package / "board")
    checks = re.findall(r'\b(?:Check|advised|graded)\(\s*"(\w+)"', source)
    assumptions = re.findall(r'\b(?:allow|assume)\(\s*(?:one\.name\()?"(\w+)"', source)
    assert checks and assumptions
    printed = {name.replace("_", " ") for name in [*checks, *(f"assumed_{name}" for name in assumptions)]}
    page = (ROOT / "docs" / "warnings.md").read_text("utf-8")
    assert printed - set(re.findall(r"(?:\*\*|\| )`([a-z ]+)`", page)) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
