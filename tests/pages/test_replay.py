"""The replay page, in a real browser."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from m2m_env import Move, Recording, TaskKind
from tests.env.turning.cases import write_errands
from tests.helpers import STORED
from tests.pages.looking import fits

SKU = "</script><img src=x onerror=alert(1)>"
BUSY = "--layout restricted-13x12 --robots 6 --set pool_size=14 --set release_rate=2 --steps 80"


def open_replay(page, m2m, files):
    m2m(f"replay {files} --out page.html")
    page.goto(Path("page.html").resolve().as_uri())
    expect(page.locator("#clock")).to_contain_text("step 0 of")


def picture(page, index=0):
    return page.locator(".floor").nth(index).evaluate("canvas => canvas.toDataURL()")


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


def test_open_tasks_and_the_backlog_are_those_of_the_run(screen, m2m):
    run = json.loads(m2m(f"run {BUSY} --set demand=fixed --record a.m2m --json").out)
    open_replay(screen, m2m, "a.m2m")
    screen.locator("#time").fill("80")
    *_, obs = Recording.load("a.m2m").observations()
    slots, backlog = np.flatnonzero(obs["task_kind"]), run["measures"]["backlog"]
    assert backlog > 0
    expect(screen.locator(".open")).to_contain_text(
        f"holds {len(slots)} open tasks: {(obs['robot_task'] >= 0).sum()} carried"
    )
    expect(screen.locator(".open")).to_contain_text(f"The backlog outside it holds {backlog}.")
    oldest = sorted(slots, key=lambda slot: (obs["task_released"][slot], obs["task_id"][slot]))[:5]
    assert [row.split()[:4] for row in screen.locator(".tasks tbody tr").all_inner_texts()] == [
        [
            str(obs["task_id"][slot]),
            TaskKind(obs["task_kind"][slot]).name.lower(),
            str(obs["task_sku"][slot]),
            str(80 - obs["task_released"][slot]),
        ]
        for slot in oldest
    ]
    screen.locator(".tasks button").first.click()
    expect(screen.locator(".detail")).to_contain_text(f"task {obs['task_id'][oldest[0]]} ")
    assert fits(screen)


def test_one_robot_is_followed_in_two_runs_on_the_same_demand(screen, m2m):
    for name in ("nearest", "m2m"):
        m2m(f"run {BUSY} --policy {name} --set demand=fixed --record {name}.m2m")
    open_replay(screen, m2m, "nearest.m2m m2m.m2m")
    expect(screen.locator("#demand")).to_contain_text("Both runs face the same demand")
    before = picture(screen)
    screen.fill("#follow", "3")
    assert picture(screen) != before
    for time in (20, 55):
        screen.locator("#time").fill(str(time))
        for index, name in enumerate(("nearest", "m2m")):
            obs = next(Recording.load(f"{name}.m2m").observations([time]))
            slot, _, destination = obs["allocation"][3, 0]
            row, column = divmod(destination, 12)
            said = f"Robot 3 .* task {obs['task_id'][slot]} .* to row {row}, column {column}"
            expect(screen.locator(".detail").nth(index)).to_contain_text(re.compile(said))
    assert fits(screen)


def test_runs_on_other_seeds_are_not_said_to_share_their_demand(page, m2m):
    for seed in (0, 1):
        m2m(f"run {BUSY} --set demand=fixed --seed {seed} --record {seed}.m2m")
    open_replay(page, m2m, "0.m2m 1.m2m")
    expect(page.locator("#demand")).to_contain_text("These runs face different tasks")


def test_congestion_maps_share_one_scale(page, m2m):
    for robots in (8, 16):
        m2m(f"run --layout restricted-13x12 --robots {robots} --steps 200 --record {robots}.m2m")

    def quiet_floor_beside(other):
        open_replay(page, m2m, f"8.m2m {other}")
        page.check("#heat")
        darkest = [int(text.rstrip(".").split()[-1]) for text in page.locator(".detail").all_inner_texts()]
        assert int(page.inner_text("#most").split()[0]) == max(darkest)
        return picture(page), darkest

    (alone, _), (beside, darkest) = quiet_floor_beside("8.m2m"), quiet_floor_beside("16.m2m")
    assert 0 < darkest[0] < darkest[1]
    assert alone != beside


def test_a_recording_of_the_first_release_plays_without_its_backlog(page, m2m):
    open_replay(page, m2m, shlex.quote(str(STORED / "run.m2m")))
    page.locator("#time").fill("20")
    expect(page.locator(".open")).to_contain_text("This recording does not have the backlog.")


HALL = "m2m-map 1\neeeeee\n......\nr.....\ni....o\n"


def test_the_keyboard_alone_pans_and_chooses(page, m2m):
    Path("hall.map").write_text(HALL)
    m2m("run --layout hall.map --robots 1 --steps 5 --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    expect(page.locator("h2")).to_contain_text("1 robot,")
    page.focus("#whole")
    for key in ("Tab", "+", "Shift+ArrowDown", "Shift+ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".detail")).to_contain_text("The outbound station at row 3, column 5 is empty.")
    for key in ("Shift+ArrowLeft", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".detail")).to_contain_text("Robot 0")


def test_a_lone_robot_that_is_held_makes_no_congestion(page, m2m):
    m2m(
        "run --layout restricted-13x12 --robots 1 --set pick_time=10 --policy nearest --steps 200 --record a.m2m"
    )
    open_replay(page, m2m, "a.m2m")
    page.check("#heat")
    expect(page.locator(".detail")).to_contain_text("The darkest cell of this run has 0.")


def test_a_chosen_task_is_followed_from_its_start_to_its_end(page, m2m):
    m2m(f"run {BUSY} --policy nearest --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    frames = list(Recording.load("a.m2m").observations())
    carried = [obs["task_id"][obs["robot_task"][obs["robot_task"] >= 0]] for obs in frames]
    page.click("#closer")
    page.locator(".tasks button").first.click()
    expect(page.locator(".detail")).to_contain_text(re.compile(r"task 0 .*can start: row \d+, column \d+"))
    page.locator("#time").fill(str(next(time for time, tasks in enumerate(carried) if 0 in tasks)))
    expect(page.locator(".detail")).to_contain_text(re.compile(r"Robot \d carries \w+ task 0 "))
    page.locator("#time").fill("80")
    expect(page.locator(".detail")).to_contain_text("Task 0 is not in the pool at this step.")


def test_the_controls_say_what_is_in_effect(page, m2m):
    m2m(f"run {BUSY} --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    page.fill("#follow", "6")
    expect(page.locator("#notice")).to_contain_text("their numbers run from 0 to 5")
    page.locator("#time").fill("80")
    page.fill("#follow", "2")
    expect(page.locator(".detail")).to_contain_text("because the recording ends first")
    page.check("#heat")
    page.goto("data:text/html,elsewhere")
    page.go_back()
    expect(page.locator("#clock")).to_contain_text("step")
    said = page.inner_text(".detail")
    assert (page.is_checked("#heat"), page.input_value("#follow") == "2") == (
        "darkest" in said,
        "Robot 2" in said,
    )


def test_on_a_phone_the_slider_stays_put_and_targets_are_large_enough(page, m2m):
    page.set_viewport_size({"width": 390, "height": 800})
    m2m("run --robots 1 --policy nearest --steps 1200 --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    before = page.locator("#time").bounding_box()
    for time in ("10", "1200", "0"):
        page.locator("#time").fill(time)
        assert page.locator("#time").bounding_box() == before
    link = page.locator(".tasks button").first.bounding_box()
    assert min(link["width"], link["height"]) >= 24
    row, column = divmod(int(next(Recording.load("a.m2m").observations())["robot_cell"][0]), 50)
    size = page.locator(".floor").bounding_box()["width"] / 50
    page.click(".floor", position={"x": (column + 0.5) * size, "y": (row + 1) * size + 5})
    expect(page.locator(".detail")).to_contain_text("Robot 0")


def test_each_stations_open_orders_are_listed_and_late_ones_marked(page, m2m):
    name = "<img src=x onerror=alert(1)>"
    Path("log.csv").write_text(f"time,order,sku,due\n0,{name},a,1\n0,calm,b,900\n0,third,c,900\n")
    Path("hall.map").write_text("m2m-map 1\neeee\n....\n....\n....\n....\ni..o\n")
    m2m(
        "run --policy m2m-plus --layout hall.map --robots 3 --tasks log.csv --set order_slots=2 --record a.m2m"
    )
    open_replay(page, m2m, "a.m2m")
    expect(page.locator(".orders caption")).to_contain_text("0 open (0 late) and 3 not started (0 late)")
    full = next(obs for obs in Recording.load("a.m2m").observations() if obs["free_slots"].max() == 0)
    page.locator("#time").fill(str(max(2, full["time"][0])))
    expect(page.locator(".orders tbody tr").first).to_contain_text("row 5, column 32 of 2")
    assert (page.locator(".orders .late").all_inner_texts(), page.locator("img").count()) == (
        [f"{name} late"],
        0,
    )


def test_charge_chargers_and_relocations_are_shown(page, m2m):
    settings = "--set battery_steps=80 --set relocations=2 --set release_rate=0.3 --set demand=fixed"
    m2m(f"run --layout open-14x14 --robots 8 --policy m2m-plus --steps 200 {settings} --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    obs = next(obs for obs in Recording.load("a.m2m").observations() if obs["robot_task"].max() >= 120)
    robot = obs["robot_task"].argmax()
    page.locator("#time").fill(str(obs["time"][0]))
    page.fill("#follow", str(robot))
    expect(page.locator(".detail")).to_contain_text(
        f"SKU {obs['task_sku'][obs['robot_task'][robot]]} to relocate it"
    )
    expect(page.locator(".detail")).to_contain_text(
        f"Its charge is {int(obs['robot_charge'][robot] / 0.8 + 0.5)}%"
    )
    expect(page.locator(".open")).to_contain_text("of 3 chargers taken and 0 rescues")
    assert "relocation" not in page.inner_text(".tasks")
    assert all(text in page.inner_text("#replay") for text in ("low charge", "charger", "Mean charge"))


def test_headings_turns_and_errands_are_shown(page, m2m):
    write_errands(Path())
    m2m("run --scenario site.json --policy league --planner pbs --set turn_time=3 --steps 300 --record a.m2m")
    open_replay(page, m2m, "a.m2m")
    frames = Recording.load("a.m2m").observations()
    obs = next(
        each
        for each in frames
        if each["robot_task"][0] >= 0 < each["robot_wait"][0]
        and each["task_errands"][each["robot_task"][0], 0] >= 0
    )
    page.locator("#time").fill(str(obs["time"][0]))
    page.fill("#follow", "0")
    errands = np.count_nonzero(obs["task_errands"][obs["robot_task"][0]] >= 0)
    expect(page.locator(".detail")).to_contain_text(f"with {errands} more errand")
    expect(page.locator(".detail")).to_contain_text(f"It faces {Move(obs['robot_heading'][0]).name.lower()}.")
    expect(page.locator(".detail")).to_contain_text("by a turn.")
    assert all(text in page.inner_text("#legend") for text in ("heading", "chosen errand"))
