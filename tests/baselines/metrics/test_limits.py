"""What a run says of its demand, its robots' time and its limit."""

from collections import Counter

import numpy as np
import pytest

import advice
import m2m_policies
from m2m_env import TaskList, WarehouseEnv
from tests.floors import EIGHT_STATIONS, HALL
from tests.helpers import SMALL, layout_from, measured, play, tasks_seen
from tests.references import all_distances

pytestmark = pytest.mark.slow

EIGHT = {"layout": layout_from(*EIGHT_STATIONS), "n_robots": 32}


class Lazy:
    def reset(self, seed=None):
        pass

    def __call__(self, obs):
        return {"allocation": obs["allocation"], "moves": np.zeros(len(obs["robot_cell"]), int)}


@pytest.mark.parametrize(
    ("settings", "limit", "remedy"),
    [
        ({}, "robots", "n_robots"),
        ({"demand": "fixed", "n_tasks": 1000, "release_rate": 1000}, "robots", "n_robots"),
        ({"n_robots": 55}, "robots", "n_robots"),
        ({"n_robots": 80}, "arrivals", "release_rate"),
        ({"demand": "fixed", "n_tasks": 5, "release_rate": 5}, "arrivals", "n_tasks"),
        ({"release_rate": 0}, "arrivals", "release_rate"),
        ({"pool_size": 40}, "pool", "pool_size"),
        ({"pool_size": 10, "demand": "fixed"}, "pool", "pool_size"),
        (EIGHT | {"n_robots": 9, "demand": "fixed"}, "stations", "stations=shared"),
        (EIGHT, "stations", "stations=shared"),
        (EIGHT | {"demand": "fixed"}, "stations", "stations=shared"),
        (EIGHT | {"stations": "shared", "pick_time": 20, "drop_time": 20}, "stations", "more stations"),
        ({"density": 1}, "empty cells", "density"),
        ({"density": 1, "demand": "fixed"}, "empty cells", "density"),
        (
            {
                "layout": layout_from(*HALL[:6], *["######.#######"] * 6, HALL[-1], HALL[-1], "s" * 14),
                "n_robots": 24,
                "stations": "shared",
            },
            "traffic",
            "n_robots",
        ),
        ({"policy": "m2m", "scenario": "m2m-bench-1/flow-100-robots"}, "robots", "policy leaves robots idle"),
        ({"policy": "m2m", "scenario": "m2m-bench-1/flow-breakdowns"}, "robots", "policy leaves robots idle"),
        (
            {"demand": "fixed", "release_rate": 2},
            "robots",
            "n_robots",
        ),  # 90 stations are no limit, claimed or not
        ({"policy": Lazy()}, "robots", "change the policy"),
    ],
)
def test_the_limit_is_named_with_the_setting_to_change(settings, limit, remedy):
    episode = measured(max_steps=900, **settings)
    assert episode.limit == limit, episode.advice
    assert remedy in episode.advice


def write_peak(folder, lines):
    """An hour's log, most of whose lines come within five minutes."""
    times = [*np.linspace(600, 900, lines, dtype=int), *range(0, 3600, 120)]
    (log := folder / "peak.csv").write_text("time,sku\n" + "".join(f"{t},K{t % 7}\n" for t in times))
    return log


@pytest.mark.parametrize(("robots", "drop_time", "limit"), [(30, 20, "stations"), (3, 0, "robots")])
def test_a_peak_is_judged_by_its_backlog_though_the_fleet_catches_up(tmp_path, robots, drop_time, limit):
    site = EIGHT | {"n_robots": robots, "stations": "shared", "drop_time": drop_time, "density": 0.9}
    episode = measured(tasks=write_peak(tmp_path, 150), **site)
    assert (episode.limit, episode.measures["kept_up"]) == (limit, 1), episode.advice


def test_a_site_is_never_told_to_change_its_demand(tmp_path):
    episode = measured(tasks=write_peak(tmp_path, 1))
    assert (episode.limit, episode.advice.endswith("the fleet keeps up with this demand.")) == (
        "arrivals",
        True,
    )


def test_tasks_that_never_arrived_are_counted_and_warned_of(tmp_path):
    for settings, count in (
        ({"tasks": write_peak(tmp_path, 1)}, 30),
        ({"tasks": TaskList([0, 99], [0, 1], [1, 0])}, 1),
        ({"n_tasks": 50, "release_rate": 1, "demand": "fixed"}, 39),
    ):
        episode = measured(max_steps=10, **settings)
        assert (episode.measures["not_arrived"], "never arrived" in episode.warnings[-1]) == (count, True)


@pytest.mark.parametrize(("steps", "longest"), [(2, 2), (3, 3), (7, 4), (20, 5)])
def test_the_longest_trip_counts_each_step_once(steps, longest):
    """The robot takes three steps to the start, and five from there."""
    site = {"layout": layout_from("r..e....e.."), "n_robots": 1, "tasks": TaskList([0], [0], [1])}
    assert measured(max_steps=steps, **site).measures["longest_goal_wait"] == longest


def test_the_script_that_follows_advice_finds_it_right_in_a_clear_case():
    shape, advised, gains = advice.check(1057)
    assert (shape, advised, advice.is_right(advised, gains)) == ("wave", "set stations=shared", True)
    assert not advice.is_right("raise n_robots", gains)


def test_the_time_of_one_job_is_split_exactly():
    """The robot parks on the left, and the task comes at step 5."""
    episode = measured(
        layout=layout_from("r..e....e.."),
        n_robots=1,
        tasks=TaskList([5, 30], [0, 1], [1, 0]),
        pick_time=2,
        drop_time=4,
        max_steps=20,
    )
    steps = {
        name[5:]: round(20 * share) for name, share in episode.measures.items() if name.startswith("time_")
    }
    assert steps == {"idle": 6, "empty": 3, "handling": 6, "loaded": 5, "queueing": 0, "broken": 0}


@pytest.mark.parametrize("stations", ["claimed", "shared"])
def test_the_time_split_matches_a_plain_count(stations):
    settings = {
        **SMALL,
        "release_rate": 0.3,
        "pick_time": 2,
        "drop_time": 1,
        "breakdown_rate": 0.01,
        "breakdown_steps": 7,
        "stations": stations,
    }
    counts, holds, closest, distances = Counter(), [[] for _ in range(6)], {}, None
    for obs, action, (after, _, _, _, info) in play(
        WarehouseEnv(**settings), m2m_policies.make("nearest"), 600
    ):
        distances = all_distances(obs["grid"]) if distances is None else distances
        for robot, (task, *ends) in enumerate(action["allocation"][:, 0].tolist()):
            loaded, dropped = bool(obs["robot_task"][robot] >= 0), info["service_time"][robot] >= 0
            picked = after["robot_task"][robot] >= 0 and (dropped or not loaded)
            if holds[robot]:
                counts[holds[robot].pop()] += 1
                closest.pop(robot, None)
            elif task < 0:
                counts["idle"] += 1
            else:
                before, now = distances[[obs["robot_cell"][robot], after["robot_cell"][robot]], ends[loaded]]
                gained = now < closest.setdefault(robot, before) or picked or dropped
                counts[("loaded" if loaded else "empty") if gained else "queueing"] += 1
                closest[robot] = min(closest[robot], now)
                holds[robot] = ["handling"] * (2 * picked + dropped)
                if picked or dropped:
                    del closest[robot]
            holds[robot] = holds[robot] or ["broken"] * after["robot_wait"][robot]
    measures = measured(**settings, max_steps=600).measures
    assert {name: round(3600 * measures[f"time_{name}"]) for name in counts} == counts
    assert len(counts) == 6


def test_refused_demand_is_counted():
    measures = measured(max_steps=300).measures
    assert (
        measures["offered"] == 4 * 301 == measures["completed"] + measures["unfinished"] + measures["refused"]
    )
    assert (measures["refused"] > 200, measures["backlog"]) == (True, 0)


def test_the_service_time_of_all_tasks_counts_the_unfinished_at_their_age():
    settings = {**SMALL, "demand": "fixed", "arrivals": "poisson"}
    everything, _ = tasks_seen(WarehouseEnv(**settings, n_tasks=400), m2m_policies.make("nearest"), 5000)
    ends = {}
    for obs, _, (after, *_) in play(WarehouseEnv(**settings), m2m_policies.make("nearest"), 100):
        ends |= dict.fromkeys(set(obs["task_id"].tolist()) - set(after["task_id"].tolist()), after["time"][0])
    times = [ends.get(task, 100) - released for task, (*_, released) in everything.items() if released <= 100]
    measures = measured(**settings, max_steps=100).measures
    assert measures["service_time_all"] == pytest.approx(np.mean(times))
    assert measures["unfinished"] == len(times) - measures["completed"] > measures["backlog"] > 0
