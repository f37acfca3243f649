"""Wherever a way out exists, every planner finds it; where none does, it says so."""

import copy
import itertools
import re
import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import evaluate
from m2m_env import Floor, InputWarning, Layout, WarehouseEnv, make_planner
from m2m_env.planners.deadlock import recovery
from m2m_env.planners.deadlock.articulation_points import ArticulationPoints
from m2m_env.planners.deadlock.move_schedule import MoveSchedule
from m2m_env.planners.deadlock.pebble_search import PebbleSearch
from tests.floors import COMB, NARROW, ROOMS, furnished, grown, is_solvable
from tests.helpers import (
    HEURISTICS,
    carry,
    env_from,
    examples,
    flat,
    layout_from,
    observation_of,
    play,
    state_of,
)
from tests.referee import check_transition, moved

PLANNERS = ["pbs", "pibt", "guided", "epibt", "ecbs", "pbs-leg"]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*the mean density")]


def is_a_legal_step(grid, cells, after):
    edges = {(a, b) for a, b in zip(cells, after, strict=True) if a != b}
    adjacent = all(b in {moved(grid, a, move) for move in range(5)} for a, b in edges)
    return adjacent and len(set(after)) == len(after) and not any((b, a) in edges for a, b in edges)


def reachable_by_brute_force(grid, cells):
    """Every cell that robot 0 can get to, over all joint moves."""
    options = {cell: {moved(grid, cell, move) for move in range(5)} for cell in range(grid.size)}

    def steps(before, after=()):
        if len(after) == len(before):
            yield after
            return
        here = before[len(after)]
        for cell in options[here] - set(after):
            if (cell, here) not in zip(before, after, strict=False):
                yield from steps(before, (*after, cell))

    seen = {first := (cells[0], *sorted(cells[1:]))}
    queue = [first]
    for before in queue:
        new = {(after[0], *sorted(after[1:])) for after in steps(before)} - seen
        seen |= new
        queue += new
    return {configuration[0] for configuration in seen}


def tiny_case(seed, most_cells):
    rng = np.random.default_rng(seed)
    grid = np.where(grown(rng, 5, rng.integers(3, most_cells + 1), rng.choice([0, 0.1, 1])), 2, 1)
    free = rng.permutation(np.flatnonzero(grid == 2)).tolist()
    return rng, grid, free, free[: max(2, len(free) - rng.integers(0, 7))]


@examples(50)
@given(seed=st.integers(0, 10**6))
def test_the_search_finds_a_way_exactly_where_brute_force_does_and_the_schedule_takes_it(seed):
    rng, grid, free, starts = tiny_case(seed, 11)
    floor, reachable = Floor.of(grid), reachable_by_brute_force(grid, starts)
    for goal in free[1:]:
        search = PebbleSearch(
            ArticulationPoints.of(floor), starts[0], starts[1:], floor.distance(np.arange(grid.size), goal)
        )
        search.search(ArticulationPoints.of(floor), 10**4)
        assert (search.legs is not None, search.has_failed) == (goal in reachable, goal not in reachable)
        if search.legs:
            schedule, cells = MoveSchedule(0, search.legs), starts
            for _ in range(1000):
                held = (rng.random(len(cells)) < 0.1).tolist()
                targets = schedule.advance(
                    ArticulationPoints.of(floor), cells, lambda robot, _, held=held: not held[robot]
                )
                after = [targets.get(robot, cell) for robot, cell in enumerate(cells)]
                assert is_a_legal_step(grid, cells, after)
                assert list(itertools.compress(after, held)) == list(itertools.compress(cells, held))
                cells = after
                if schedule.has_arrived:
                    break
            assert cells[0] == goal


@pytest.mark.parametrize("name", PLANNERS)
@examples(15)
@given(seed=st.integers(0, 10**6), turn_time=st.integers(0, 2))
def test_every_robot_that_has_a_way_arrives_and_any_other_is_reported(name, seed, turn_time):
    rng, grid, free, starts = tiny_case(seed, 9)
    env = WarehouseEnv(
        layout=Layout(grid), n_robots=len(starts), release_rate=0, pool_size=9, turn_time=turn_time
    )
    env.reset(seed=0)
    state_of(env).robot_cell[:] = starts
    carry(env, goals := rng.choice(free, len(starts)).tolist())
    obs, planner = observation_of(env), make_planner(name)
    planner.reset(seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(400 * (1 + 2 * turn_time) * (1 + (name == "epibt"))):
            if (obs["robot_task"] < 0).all():
                break
            obs, *_, info = env.step(
                {"allocation": obs["allocation"], "moves": planner.plan(obs, obs["allocation"])}
            )
            assert not info["blocked"].any()
    can_arrive = [
        goal in reachable_by_brute_force(grid, starts[r:] + starts[:r]) for r, goal in enumerate(goals)
    ]
    assert (obs["robot_task"] < 0).tolist() == can_arrive
    assert ["jammed" in str(warning.message) for warning in caught] == [True] * (not all(can_arrive))


def work_on(layout, robots, policy, planner, seed=0, steps=3000, **others):
    settings = {"layout": layout, "n_robots": robots, "max_steps": steps, **others}
    (episode,) = evaluate(policy, seeds=[seed], planner=planner, workers=1, **settings).episodes
    assert episode.measures["blocked_moves"] == 0
    assert sum(episode.per_minute[-5:]) > 0
    return episode.measures


@pytest.mark.bounds_checked
@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(("rows", "robots", "seed"), [(COMB, 6, 1), (ROOMS, 10, 0)], ids=["comb", "rooms"])
def test_work_goes_on_where_pibt_alone_locks(rows, robots, seed, planner):
    assert work_on(layout_from(*rows), robots, "m2m", planner, seed)["longest_goal_wait"] <= 300


def test_the_planner_gets_the_fleet_back():
    assert 0 < work_on(layout_from(*COMB), 6, "m2m", "pbs", seed=1)["fallback_steps"] < 600


@pytest.mark.parametrize("kind", NARROW)
@examples(12)
@given(
    seed=st.integers(0, 10**6),
    policy=st.sampled_from(list(HEURISTICS)),
    planner=st.sampled_from(PLANNERS),
    delays=st.sampled_from([{}, {"pick_time": 2, "breakdown_rate": 0.005, "breakdown_steps": 10}]),
)
def test_work_goes_on_in_trees_mazes_and_rooms(kind, seed, policy, planner, delays):
    rng = np.random.default_rng(seed)
    layout = Layout(furnished(rng, NARROW[kind](rng)))
    floor, robots = Floor.of(layout.grid), rng.integers(3, 9)
    assume(is_solvable(floor, robots))
    assert work_on(layout, robots, policy, planner, seed, 1200, **delays)["longest_goal_wait"] <= 600


def test_a_fleet_in_recovery_obeys_the_rules_and_a_copy_goes_on_alike(monkeypatch):
    monkeypatch.setattr(recovery, "NODES_A_STEP", 3)
    env, policy = WarehouseEnv(layout=layout_from(*COMB), n_robots=12), m2m_policies.make("m2m", "pibt")
    twin, searching = None, 0
    for obs, action, result in play(env, policy, 600):
        check_transition(obs, action, result)
        assert not result[4]["blocked"].any()
        if twin:
            assert flat(twin[0].step(twin[1](obs))[0]) == flat(result[0])
        if policy.planner._fallback.recovery._search is not None:
            twin, searching = twin or copy.deepcopy((env, policy)), searching + 1
    assert searching > 10
    assert result[0]["task_id"].max() > 30


def test_a_recovery_starts_again_if_its_moves_are_not_made():
    env, policy = WarehouseEnv(layout=layout_from(*COMB), n_robots=12), m2m_policies.make("nearest", "pibt")
    (obs, _), rng, completed = env.reset(seed=0), np.random.default_rng(0), []
    policy.reset(0)
    for _ in range(1500):
        action = policy(obs)
        if meddled := rng.random() < 0.05:
            action["moves"] = rng.integers(5, size=12)
        obs, reward, *_, info = env.step(action)
        assert meddled or not info["blocked"].any()
        completed.append(reward)
    assert sum(completed[-500:]) > 0


@pytest.mark.parametrize("name", PLANNERS)
def test_a_corridor_with_no_way_out_is_reported_with_the_time_and_the_place(name):
    env = env_from("0eee1", transfers=[(0, 0, 4), (0, 4, 0)])
    obs, policy = observation_of(env), m2m_policies.make("nearest", name)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(80):
            obs = env.step(policy(obs))[0]
    (warning,) = caught
    assert warning.category is InputWarning
    assert re.match(
        r"jammed since step 1?\d: robot . at \(row, column\) \(0, .\) cannot reach \(0, [04]\)",
        str(warning.message),
    )


@pytest.mark.parametrize("seed", [21, 245, 436])
def test_a_job_that_goes_to_and_fro_between_two_robots_gets_done(seed):
    """`pbs-leg` holds up the robot with the job to let an idle one home, and `lns-pbs` then swaps their parts."""
    rng = np.random.default_rng(seed)
    layout = Layout(furnished(rng, NARROW[rng.choice(list(NARROW))](rng)))
    work_on(layout, rng.integers(2, 16), "lns-pbs", "pbs-leg", seed, 2000)
