import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import InputError, Layout, WarehouseEnv, make_planner
from soak import soak
from tests.helpers import (
    KIVA_ROWS,
    SMALL,
    carry,
    env_from,
    examples,
    kiva,
    layout_from,
    observation_of,
    play,
    state_of,
)
from tests.referee import moved
from tests.references import all_distances

FOR_ANY_MAP = ["pbs", "pibt", "guided", "epibt", "ecbs", "pbs-leg"]


def steps_to_finish(env, planner):
    obs = observation_of(env)
    for count in range(1, 200):
        obs, *_, info = env.step(
            {"allocation": obs["allocation"], "moves": planner.plan(obs, obs["allocation"])}
        )
        assert not info["blocked"].any()
        if (obs["robot_task"] < 0).all():
            return count
    raise AssertionError("jammed")


@pytest.mark.parametrize("name", FOR_ANY_MAP)
@pytest.mark.parametrize(
    ("rows", "destinations"),
    [
        pytest.param(["#0#", "#e#", "#1#", "...", "...", "..."], [16, 1], id="head on in a dead end"),
        pytest.param(
            ["#0#", "#1#", "#2#", "#e#", "...", "...", "..."], [19, 1, 4], id="three, the deepest leaving"
        ),
        pytest.param(["..###..", "..0e1..", "..###.."], [13, 7], id="head on in a corridor"),
    ],
)
@pytest.mark.parametrize("turn_time", [0, 1, 2])
def test_robots_get_past_each_other(name, rows, destinations, turn_time):
    env = env_from(*rows, pool_size=3, turn_time=turn_time)
    carry(env, destinations)
    assert steps_to_finish(env, make_planner(name)) < 60 * (1 + turn_time)


@pytest.mark.parametrize("name", ["pbs", "pibt", "ecbs"])
def test_an_idle_robot_leaves_its_aisle(name):
    env, planner = env_from("#0#", "#e#", "...", "...", "..."), make_planner(name)
    obs = observation_of(env)
    for _ in range(6):
        obs, *_ = env.step({"allocation": obs["allocation"], "moves": planner.plan(obs, obs["allocation"])})
    assert obs["robot_cell"][0] not in (1, 4, 7)


def test_a_search_that_keeps_failing_falls_back_and_is_counted():
    policy = m2m_policies.make("m2m", make_planner("pbs", max_nodes=1))
    completed = sum(result[1] for _, _, result in play(WarehouseEnv(), policy, 300))
    assert completed > 500
    assert policy.planner.fallbacks > 100


@pytest.mark.slow
def test_short_soak():
    assert soak(steps=300, seeds=1, workers=1)


def least_cost(grid, starts, goals, window):
    """Over all joint moves: each robot's steps so far, plus its distance left at the end of the window."""
    distances = all_distances(grid)

    @functools.cache
    def search(cells, done, time):
        if time == window:
            return sum(
                0 if d else max(1, distances[c, g]) for c, g, d in zip(cells, goals, done, strict=True)
            )
        costs = [np.inf]
        for after in itertools.product(*({moved(grid, cell, move) for move in range(5)} for cell in cells)):
            edges = {(a, b) for a, b in zip(cells, after, strict=True) if a != b}
            if len(set(after)) == len(after) and not any((b, a) in edges for a, b in edges):
                cost = sum(not d or a != b for d, a, b in zip(done, cells, after, strict=True))
                now_done = tuple(d or c == g for d, c, g in zip(done, after, goals, strict=True))
                costs.append(cost + search(after, now_done, time + 1))
        return min(costs)

    return search(tuple(starts), (False,) * len(starts), 0)


def cost_of(paths, goals, distances):
    total = 0
    for path, goal in zip(paths.tolist(), goals, strict=True):
        if goal in path[1:]:
            arrival = path.index(goal, 1)
            total += arrival + sum(a != b for a, b in itertools.pairwise(path[arrival:]))
        else:
            total += len(path) - 1 + distances[path[-1], goal]
    return total


@examples(20)
@given(seed=st.integers(0, 10**6), bound=st.sampled_from([1.0, 1.3, 2.0]))
def test_ecbs_stays_within_its_bound_of_brute_force(seed, bound):
    rng = np.random.default_rng(seed)
    env = env_from("012e", "eeee", pool_size=3)  # every cell is one where a robot may rest
    state_of(env).robot_cell[:] = starts = rng.choice(8, 3, replace=False).tolist()
    carry(env, goals := rng.choice(8, 3).tolist())
    obs, planner = observation_of(env), make_planner("ecbs", bound=bound, window=4, max_nodes=20_000)
    planner.plan(obs, obs["allocation"])
    paths = planner.paths()
    assert planner.fallbacks == 0
    assert all(len(set(cells)) == 3 for cells in paths.T.tolist())
    best = least_cost(obs["grid"], starts, goals, 4)
    assert best <= cost_of(paths, goals, all_distances(obs["grid"])) <= bound * best


@given(seed=st.integers(0, 10**6))
def test_one_robot_takes_a_shortest_path_through_its_goals(seed):
    rng = np.random.default_rng(seed)
    grid = Layout(np.where(rng.random((6, 7)) < 0.25, 1, 2)).reachable_grid
    origin, start, end = rng.choice(np.flatnonzero(grid == 2), 3, replace=False)
    endpoint = np.flatnonzero(grid == 2).tolist().index
    rows = ["".join("0" if 7 * r + c == origin else "#e"[grid[r, c] - 1] for c in range(7)) for r in range(6)]
    env = env_from(*rows, transfers=[(0, endpoint(start), endpoint(end))])
    obs, policy, distances, steps = observation_of(env), m2m_policies.make("nearest"), all_distances(grid), 0
    while obs["task_kind"].any():
        obs, steps = env.step(policy(obs))[0], steps + 1
    assert steps == distances[origin, start] + distances[start, end]


@given(seed=st.integers(0, 999))
def test_the_complete_planner_never_needs_its_fallback_on_a_well_formed_map(seed):
    policy = m2m_policies.make("lns-pbs", "pbs-complete")
    *_, (_, _, result) = play(WarehouseEnv(**kiva(25, seed)), policy, 1000, seed)
    assert (result[2], policy.planner.fallbacks) == (True, 0)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (SMALL, r"every path from \(row, column\) \(1, 0\) to"),
        ({"layout": layout_from(*KIVA_ROWS), "n_robots": 5}, "4 parking cells for 5 robots"),
    ],
)
def test_the_complete_planner_says_why_a_map_is_not_well_formed(settings, cause):
    with pytest.raises(InputError, match=cause):
        next(play(WarehouseEnv(**settings), m2m_policies.make("nearest", "pbs-complete"), 1))
