"""The replay page, in a real browser."""

import json
import os
import shlex
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from m2m_env import Recording

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
SKU = "</script><img src=x onerror=alert(1)>"
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH"
)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, problems = browser.new_page(viewport={"width": 1400, "height": 900}), []
        page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on(
            "request",
            lambda request: (
                None if request.url.startswith(("file:", "data:")) else problems.append(request.url)
            ),
        )
        yield page
        browser.close()
    assert problems == []


def open_replay(page, m2m, files):
    m2m(f"replay {files} --out page.html")
    page.goto(Path("page.html").resolve().as_uri())
    expect(page.locator("#clock")).to_contain_text("step 0 of")


def picture(page):
    return page.locator(".floor").first.evaluate("canvas => canvas.toDataURL()")


def test_two_runs_play_pause_and_scrub_to_their_own_task_counts(page, m2m):
    runs = [
        json.loads(m2m(f"run --policy {name} --steps {steps} --record {name}.m2m --json").out)
        for name, steps in (("m2m", 200), ("random", 120))
    ]
    open_replay(page, m2m, "m2m.m2m random.m2m")
    first = picture(page)
    page.click("#play")
    expect(page.locator("#clock")).not_to_contain_text("step 0 of")
    page.click("#play")
    paused = page.inner_text("#clock")
    page.wait_for_timeout(300)
    assert page.inner_text("#clock") == paused

    page.locator("#time").fill("200")
    counts = [int(text.split()[0].replace(",", "")) for text in page.locator(".stats").all_inner_texts()]
    assert counts == [run["measures"]["completed"] for run in runs]
    assert picture(page) != first
    page.locator("#time").fill("0")
    assert picture(page) == first
    page.check("#heat")
    assert picture(page) != first
    expect(page.locator(".detail").first).to_contain_text("The darkest cell")


def test_clicking_a_robot_shows_its_job_and_names_stay_text(page, m2m):
    Path("log.csv").write_text(f"time,sku,qty\n0,{SKU},9\n")
    Path("<b>hall.map").write_text("m2m-map 1\neeeeee\n......\n......\nssssss\n")
    m2m(f"run --layout {shlex.quote('<b>hall.map')} --tasks log.csv --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    obs = next(obs for obs in Recording.load("a.m2m").observations() if obs["robot_task"][0] >= 0)
    page.locator("#time").fill(str(obs["time"][0]))
    before, (row, column), size = (
        picture(page),
        divmod(int(obs["robot_cell"][0]), 6),
        page.locator(".floor").bounding_box()["width"] / 6,
    )
    page.click(".floor", position={"x": (column + 0.5) * size, "y": (row + 0.5) * size})
    expect(page.locator(".detail")).to_contain_text("Robot 0 carries")
    expect(page.locator(".detail")).to_contain_text(SKU)
    expect(page.locator("h2")).to_contain_text("<b>hall.map")
    assert (page.locator("img, b").count(), picture(page) != before) == (0, True)


def test_clicking_a_shared_station_shows_its_buffer(page, m2m):
    Path("hall.map").write_text("m2m-map 1\neeeeee\neeeeee\nrr....\ni....o\n")
    m2m(
        "run --layout hall.map --robots 2 --set stations=shared --set release_rate=20 --steps 5 --record a.m2m"
    )
    open_replay(page, m2m, "a.m2m")
    size = page.locator(".floor").bounding_box()["width"] / 6
    page.click(".floor", position={"x": 0.5 * size, "y": 3.5 * size})
    waiting = (next(Recording.load("a.m2m").observations())["task_kind"] == 1).sum()
    expect(page.locator(".detail")).to_contain_text(f"The buffer at row 3, column 0 holds {waiting};")


def test_a_large_floor_zooms_and_pans_and_a_click_finds_the_robot_under_it(page, m2m):
    m2m("run --policy flow --planner guided --layout open-40x280 --robots 600 --steps 5 --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    expect(page.locator(".detail")).to_contain_text("robots are dots")
    whole, box = picture(page), page.locator(".floor").bounding_box()
    rows, columns = divmod(next(Recording.load("a.m2m").observations())["robot_cell"], 280)
    robot, size = int((abs(rows - 10) + abs(columns - 140)).argmin()), box["width"] / 280
    x, y = box["x"] + (columns[robot] + 0.5) * size, box["y"] + (rows[robot] + 0.5) * size
    page.mouse.move(x, y)
    for _ in range(3):
        page.mouse.wheel(0, -200)
    expect(page.locator(".detail")).not_to_contain_text("robots are dots")
    page.mouse.down()
    page.mouse.move(x - 150, y, steps=4)
    page.mouse.up()
    expect(page.locator(".detail")).to_contain_text("Click a robot")
    page.click("#whole")
    assert picture(page) == whole

    page.mouse.move(x, y)
    page.mouse.wheel(0, -200)
    expect(page.locator(".detail")).not_to_contain_text("robots are dots")
    page.mouse.down()
    page.mouse.move(x - 150, y, steps=4)
    page.mouse.up()
    page.mouse.click(x - 150, y)
    expect(page.locator(".detail")).to_contain_text(f"Robot {robot} ")
