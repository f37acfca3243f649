"""Planning over cell and heading."""

import heapq

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import Floor, Layout, WarehouseEnv, make_planner
from m2m_env.grid.graph import build_graph
from m2m_env.planners.epibt.lanes import fill_row
from tests.env.turning.cases import write_errands, write_tasks
from tests.floors import NARROW, furnished, is_solvable
from tests.helpers import HEURISTICS, SMALL, examples, layout_from, measured, play
from tests.referee import check_transition, moved

PLANNERS = ["pbs", "pibt", "guided", "epibt", "ecbs", "pbs-leg"]


def cheapest(grid, cell, heading, goals, turn, costs=None):
    """Dijkstra's method forwards, over the cell, the heading and the number of goals reached."""
    heap, seen = [(0, cell, heading, 0)], set()
    while True:
        total, cell, heading, stage = heapq.heappop(heap)
        if stage == len(goals):
            return total
        if (cell, heading, stage) not in seen:
            seen.add((cell, heading, stage))
            if (ahead := moved(grid, cell, heading)) != cell:
                cost = 1 if costs is None else int(costs[cell, heading])
                heapq.heappush(heap, (total + cost, ahead, heading, stage + (ahead == goals[stage])))
            for other in (heading % 4 + 1, (heading - 2) % 4 + 1):
                heapq.heappush(heap, (total + turn, cell, other, stage))


@pytest.mark.bounds_checked
@given(seed=st.integers(0, 10**6), turn=st.integers(1, 60), table_bytes=st.sampled_from([0, 10**6]))
def test_distances_with_headings_equal_a_plain_search(seed, turn, table_bytes):
    rng = np.random.default_rng(seed)
    grid = Layout((rng.random((5, 6)) < 0.25).astype(int)).reachable_grid
    costs, free = (
        rng.integers(1, 256, (grid.size, 5), np.uint8),
        rng.permutation(np.flatnonzero(grid == 0)).tolist(),
    )
    graph = build_graph(grid, table_bytes, costs=costs, turn=turn)
    row = graph.table[fill_row(graph, free[0])]
    for cell in free[1:]:
        expected = [cheapest(grid, cell, heading, free[:1], turn, costs) for heading in range(1, 5)]
        assert row[graph.column[cell] :][:4].tolist() == expected


@examples(20)
@given(seed=st.integers(0, 10**6), turn_time=st.integers(1, 3))
def test_pbs_takes_one_robot_through_its_errands_in_the_least_time(tmp_path_factory, seed, turn_time):
    env = WarehouseEnv(
        write_errands(tmp_path_factory.mktemp("site"), seed, 5, 1, (3, 3)), turn_time=turn_time
    )
    obs, _ = env.reset(seed=0)
    goals = [obs["task_start"][0], obs["task_errands"][0, 0], obs["task_destination"][0]]
    assume(len({obs["robot_cell"][0], *goals}) == 4)
    steps = [
        result[1]
        for *_, result in play(env, m2m_policies.make("nearest", make_planner("pbs", window=70)), 90)
    ]
    assert steps.index(1) + 1 == cheapest(obs["grid"], obs["robot_cell"].item(), 2, goals, turn_time)


def test_pbs_seldom_needs_its_fallback_on_the_papers_floor():
    measures = measured("m2m", turn_time=1, max_steps=400).measures
    assert (measures["fallback_steps"] < 20, measures["completed"] > 700, measures["blocked_moves"]) == (
        True,
        True,
        0,
    )


@pytest.mark.bounds_checked
@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("turn_time", [1, 2])
def test_the_paths_are_those_that_the_robots_then_drive(tmp_path, name, turn_time):
    env = WarehouseEnv(
        write_errands(tmp_path), turn_time=turn_time, breakdown_rate=0.01, drop_time=2, max_queue=2
    )
    policy, done = m2m_policies.make("m2m", name), 0
    for obs, action, result in play(env, policy, 200):
        check_transition(obs, action, result)
        assert policy.paths()[:, :2].T.tolist() == [
            obs["robot_cell"].tolist(),
            result[0]["robot_cell"].tolist(),
        ]
        assert not result[4]["blocked"].any()
        done += result[1]
    assert done > 10


@pytest.mark.parametrize("name", HEURISTICS)
def test_every_allocator_finishes_errands(tmp_path, name):
    measures = measured(
        name, scenario=write_errands(tmp_path), turn_time=1, max_steps=200, max_queue=2
    ).measures
    assert (measures["completed"] > 25, measures["blocked_moves"], measures["rejected_jobs"]) == (True, 0, 0)


@pytest.mark.parametrize("name", ["pbs", "pibt", "guided", "epibt"])
@pytest.mark.parametrize(
    "others",
    [{"battery_steps": 150, "relocations": 2}, {"order_slots": 2, "units_per_item": 5}],
    ids=["batteries", "orders"],
)
def test_it_works_beside_the_other_features(name, others):
    policy = m2m_policies.make("m2m-plus", name, park=True)
    episode = measured(policy, **SMALL | {"release_rate": 0.2}, **others, turn_time=1, max_steps=900)
    assert (episode.measures["blocked_moves"], episode.measures.get("rescues", 0)) == (0, 0)
    assert min(sum(episode.per_minute[first:][:5]) for first in (0, 5, 10)) > 15


@pytest.mark.parametrize("kind", NARROW)
@examples(6)
@given(seed=st.integers(0, 10**6), name=st.sampled_from(PLANNERS[:4]), turn_time=st.integers(1, 2))
def test_work_goes_on_in_trees_mazes_and_rooms(kind, seed, name, turn_time):
    rng = np.random.default_rng(seed)
    layout = Layout(furnished(rng, NARROW[kind](rng)))
    assume(is_solvable(Floor.of(layout.grid), robots := rng.integers(3, 7)))
    episode = measured(
        m2m_policies.make("nearest", name),
        layout=layout,
        n_robots=robots,
        turn_time=turn_time,
        max_steps=3000,
        stations="shared",
    )
    assert (episode.measures["blocked_moves"], sum(episode.per_minute[-15:]) > 0) == (0, True)


@pytest.mark.parametrize("name", ["pbs", "pibt", "guided", "epibt"])
def test_a_queue_for_a_station_in_a_dead_end_keeps_moving(name):
    layout = layout_from("eeeeeee", ".......", ".......", ".......", "###.###", "###s###")
    settings = {"layout": layout, "n_robots": 5, "stations": "shared", "drop_time": 2, "turn_time": 1}
    episode = measured(m2m_policies.make("nearest", name), **settings, max_steps=1800)
    assert (episode.measures["blocked_moves"], sum(episode.per_minute[-10:]) > 20) == (0, True)


@pytest.mark.parametrize("name", ["nearest", "m2m", "m2m-plus", "flow", "league"])
def test_a_task_with_a_long_way_round_is_taken_last(tmp_path, name):
    obs, _ = WarehouseEnv(
        write_tasks(tmp_path, "12,4,10,4,10,13", "12,11,13"), n_robots=1, pool_size=2
    ).reset(seed=0)
    allocator, chosen = m2m_policies.make_allocator(name), []
    for _ in range(2):
        chosen.append(allocator.allocate(obs)[0, 0, 0])
        for field in ("task_errands", "task_id"):
            obs[field] = obs[field][::-1].copy()
    assert chosen == [1, 0]
