import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import InputError, WarehouseEnv, make_planner
from m2m_policies import Expert, MatchingAllocator
from tests.helpers import SMALL, kiva, play, trajectory
from tests.references import all_distances, valid_cells


def busy_warehouse(seed, **settings):
    *_, (_, _, (obs, *_)) = play(
        WarehouseEnv(**SMALL | settings), m2m_policies.make("nearest"), 10 + seed % 30, seed
    )
    return obs


def next_tasks(obs, jobs):
    return jobs[np.arange(len(jobs)), (obs["robot_task"] >= 0).astype(int), 0]


def free_of_charge(obs, travel):
    return {}


@given(seed=st.integers(0, 999))
def test_the_matching_has_the_least_total_of_the_users_prices(seed):
    obs = busy_warehouse(seed, n_robots=3, pool_size=9, stations="shared")
    prices = np.random.default_rng(seed).uniform(-9, 9, (3, 9))
    chosen = next_tasks(obs, MatchingAllocator(lambda *_: prices, add_steps=False).allocate(obs))
    free = np.setdiff1d(np.flatnonzero(valid_cells(obs)[0].any(axis=1)), obs["robot_task"])
    # Two tasks of a SKU may be matched though it has one item, and the loser then takes any job.
    if len(free) >= 3 and all((obs["items"] == sku).sum() >= 3 for sku in obs["task_sku"][chosen]):
        assert prices[range(3), chosen].sum() == min(
            prices[range(3), tasks].sum() for tasks in itertools.permutations(free, 3)
        )


@given(seed=st.integers(0, 999))
def test_travel_is_the_least_steps_to_finish_each_free_task(seed):
    obs, seen = busy_warehouse(seed, pick_time=2), []
    MatchingAllocator(lambda obs, travel: seen.append(travel) or 0).allocate(obs)
    distances, starts, grid = all_distances(obs["grid"]), valid_cells(obs)[0], obs["grid"].ravel()
    for robot, task in np.ndindex(seen[0].shape):
        cell = obs["robot_cell"][robot]
        end = cell if obs["robot_task"][robot] < 0 else obs["allocation"][robot, 0, 2]
        hauls = distances[:, grid == (2 if obs["task_kind"][task] == 1 else 3)].min(axis=1)
        trips = (distances[end] + hauls)[starts[task] & (task not in obs["robot_task"])]
        assert seen[0][robot, task] == obs["robot_wait"][robot] + distances[cell, end] + trips.min(
            initial=np.inf
        )


def test_prices_of_nothing_on_top_of_m2m_plus_give_its_trajectory():
    residual = Expert(
        MatchingAllocator(free_of_charge, m2m_policies.make_allocator("m2m-plus")), make_planner("pbs")
    )
    plain, env = Expert(MatchingAllocator(free_of_charge), make_planner("pbs")), WarehouseEnv(**SMALL)
    assert isinstance(m2m_policies.make_allocator("m2m-plus"), MatchingAllocator)
    assert (
        trajectory(env, residual, 150)
        == trajectory(env, m2m_policies.make("m2m-plus"), 150)
        != trajectory(env, plain, 150)
    )


@pytest.mark.parametrize(("name", "change"), [("starts", -1), ("destinations", 1)])
def test_dear_cells_are_avoided(name, change):
    def occupancy(price):
        def right_half(obs, travel):
            return {name: price * ((np.indices(obs["grid"].shape)[1] >= 6) & (obs["grid"] == 2))}

        env, policy = (
            WarehouseEnv(**SMALL, density=0.5),
            Expert(MatchingAllocator(right_half), make_planner("pbs")),
        )
        changes = (
            np.sign(after["items"] - obs["items"]) * (obs["grid"] == 2)
            for obs, _, (after, *_) in play(env, policy, 80)
        )
        return sum((each[:, 6:] == change).sum() for each in changes)

    assert 2 * occupancy(50) < occupancy(-50)


@pytest.mark.parametrize("warehouse", [SMALL, kiva()], ids=["inventory", "transfers"])
def test_a_pair_with_an_infinite_price_is_never_made(warehouse):
    def bar_robot_0(obs, travel):
        return np.where(np.arange(len(travel))[:, None] == 0, np.inf, 0)

    steps = list(
        play(WarehouseEnv(**warehouse), Expert(MatchingAllocator(bar_robot_0), make_planner("pbs")), 150)
    )
    assert all(action["allocation"][0, 0, 0] < 0 for _, action, _ in steps)
    assert sum(result[1] for *_, result in steps) > 20


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "returned None"),
        (np.zeros((14, 6)), r"pairs have shape \(14, 6\), not \(6, 14\)"),
        (np.nan, "pairs hold nan"),
        ({"start": 0}, "did you mean 'starts'"),
        ({"starts": [1, 2]}, "starts have shape"),
        ({"destinations": np.inf}, "destinations hold inf"),
        ({"pairs": "cheap"}, "array of numbers"),
    ],
)
def test_bad_prices_are_named(given, message):
    with pytest.raises(InputError, match=message):
        MatchingAllocator(lambda *_: given).allocate(busy_warehouse(0))


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="price=3"):
        MatchingAllocator(3)
    with pytest.raises(InputError, match="base='m2m-plus'"):
        MatchingAllocator(free_of_charge, "m2m-plus")


def test_learned_with_a_price_for_room_picks_otherwise_only_where_tasks_are_few():
    def differs(rate):
        env = WarehouseEnv(density=0.9, demand="fixed", release_rate=rate)
        usual, roomy = (trajectory(env, m2m_policies.make("learned", room=room), 20) for room in (0, 3))
        return usual != roomy

    assert (differs(1.5), differs(1000)) == (True, False)
    with pytest.raises(InputError, match="room=-1"):
        m2m_policies.make("learned", room=-1)
