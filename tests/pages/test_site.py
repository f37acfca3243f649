"""The manual that `make docs` builds, in a real browser and without a network."""

import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from m2m_cli.app import SUMMARIES
from tests.helpers import ROOT
from tests.pages.looking import fits, has_all_pictures


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run(
        [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", folder], check=True
    )
    return folder


def test_the_site_is_read_and_searched_from_disk_on_a_desktop_and_a_phone(page, site):
    pages = [
        site / path.relative_to(ROOT / "docs").with_suffix(".html") for path in (ROOT / "docs").rglob("*.md")
    ]
    assert len(pages) > 20
    for path in pages:
        page.goto(path.as_uri())
        for width in (375, 1400):
            page.set_viewport_size({"width": width, "height": 900})
            assert (fits(page), has_all_pictures(page)) == (True, True), (path.name, width)

    page.goto((site / "reference/commands.html").as_uri())
    headings = page.locator("article h2").all_text_contents()
    assert [heading.rstrip("¶") for heading in headings] == [f"m2m {name}" for name in SUMMARIES]

    page.goto((site / "scenarios.html").as_uri())
    rows = page.locator("#what-supports-each-feature tr").all_inner_texts()
    assert [row.split()[-8:] for row in rows if "hbh-mla" in row or "Dispatch" in row] == [
        ["yes"] * 8,
        ["yes"] + ["no"] * 7,
    ]

    for words, found in (("token passing", "classic"), ("breakdown", "rules"), ("custom policy", "policies")):
        page.fill("input.sidebar-search", words)
        page.keyboard.press("Enter")
        page.locator(f"#search-results a[href^='{found}.html']").first.click()
        expect(page).to_have_url(re.compile(f"{found}.html"))

    page.set_viewport_size({"width": 375, "height": 900})
    page.click("label.nav-overlay-icon")
    page.locator(".sidebar-tree a", has_text="Quick start").click()
    expect(page.locator("h1")).to_contain_text("Quick start")
