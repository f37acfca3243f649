"""The matching of a large fleet, which these tests make of any fleet."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import m2m_policies
from m2m_env import InputWarning, WarehouseEnv
from m2m_env.jit.arrays import ints
from m2m_policies.matching import allocator as matching
from m2m_policies.matching.cost_tables import Pairs
from m2m_policies.matching.large_fleet.sparse_matching import match_pairs, network_for
from m2m_policies.matching.large_fleet.task_groups import TaskGroups
from tests.env.sim.test_referee import CASES
from tests.helpers import SMALL, play, state_of
from tests.referee import check_transition


@pytest.fixture
def sparse(monkeypatch):
    monkeypatch.setattr(matching, "MOST_FOR_ALL_PAIRS", 0)


@pytest.mark.bounds_checked
@given(seed=st.integers(0, 10**6), robots=st.integers(1, 9), pool=st.integers(1, 12))
def test_the_flow_through_task_groups_is_a_largest_and_cheapest_matching(seed, robots, pool):
    (env := WarehouseEnv(**{**SMALL, "n_robots": robots, "pool_size": pool})).reset(seed=0)
    rng = np.random.default_rng(seed)
    group, price = rng.integers(5, size=pool), np.sort(rng.integers(-20, 20, pool)) / 4
    group = (group[:, None] == group).argmax(axis=1).astype(np.int32)
    is_listed = (rng.random((robots, pool)) < 0.5) & (group == np.arange(pool))
    routes = np.where(is_listed, rng.integers(-40, 200, (robots, pool)) / 4, 1e6)
    rows, columns = (axis.astype(np.int32) for axis in np.nonzero(is_listed))
    pairs, chosen = Pairs(columns, rows, routes[rows, columns] + price[columns]), ints((2, robots))
    groups = TaskGroups(ints((2, 0)), ints(0), group, ints(pool), price)
    match_pairs(state_of(env), groups, pairs, columns, network_for(robots, pool, len(rows)), chosen)

    prices, busy = routes[:, group] + price, np.flatnonzero(chosen[0] >= 0)
    best = prices[linear_sum_assignment(np.minimum(prices, 1e5))]
    assert len(set(chosen[0, busy])) == len(busy) == np.count_nonzero(best < 1e5)
    assert prices[busy, chosen[0, busy]].sum() == best[best < 1e5].sum()
    assert (chosen[1, busy] == group[chosen[0, busy]]).all()


@pytest.mark.bounds_checked
@pytest.mark.parametrize("name", ["m2m-plus", "learned"])
@pytest.mark.parametrize("case", CASES)
def test_it_obeys_the_rules(sparse, case, name):
    env = WarehouseEnv(**CASES[case])
    for obs, action, result in play(env, m2m_policies.make(name), 40 if case == "paper" else 150):
        check_transition(obs, action, result, env.scenario.demand)
        assert result[4]["rejected_jobs"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["m2m-plus", "learned"])
@pytest.mark.parametrize("case", ["small", "full, shared", "realism", "transfers"])
def test_it_does_about_as_much_as_with_all_pairs(monkeypatch, case, name):
    """One seed of these small cases can be a third off, so it adds up ten."""
    env, done = WarehouseEnv(**CASES[case]), {1000: 0, 0: 0}
    for most, seed in itertools.product(done, range(10)):
        monkeypatch.setattr(matching, "MOST_FOR_ALL_PAIRS", most)
        for *_, result in play(env, m2m_policies.make(name), 150, seed):
            done[most] += result[1]
    assert done[0] >= 0.85 * done[1000]


@pytest.mark.bounds_checked
@pytest.mark.parametrize("stations", ["claimed", "shared"])
@pytest.mark.slow
def test_a_fleet_that_searches_nearby_cells_beats_nearest(stations):
    env = WarehouseEnv(
        layout="restricted-large", n_robots=250, pool_size=750, release_rate=25, stations=stations
    )
    done = []
    for name in ("m2m-plus", "nearest"):
        results = [result for *_, result in play(env, m2m_policies.make(name, "pibt"), 250)]
        assert sum(result[4]["rejected_jobs"] for result in results) == 0
        done.append(sum(result[1] for result in results))
    assert done[0] > 1.1 * done[1]


def test_a_robot_that_was_sent_back_and_forth_keeps_its_goal(sparse, monkeypatch):
    def changes_of_goal():
        count = 0
        for obs, action, _ in play(WarehouseEnv(), m2m_policies.make("m2m-plus"), 100):
            before, after = obs["allocation"][:, 0], action["allocation"][:, 0]
            goal = np.arange(40), np.where(obs["robot_task"] < 0, 1, 2)
            count += np.count_nonzero((before[:, 0] >= 0) & (before[goal] != after[goal]))
        return count

    usual = changes_of_goal()
    monkeypatch.setattr(matching, "oscillating_robots", lambda changes: np.ones(len(changes), bool))
    assert changes_of_goal() < usual / 2


def test_prices_for_all_pairs_are_warned_of_in_a_large_fleet():
    policy = m2m_policies.make("flow", "guided")
    policy.allocator = m2m_policies.MatchingAllocator(lambda obs, travel: 0)
    with pytest.warns(InputWarning, match="suits up to about 300 robots"):
        policy(WarehouseEnv(layout="restricted-large", n_robots=301).reset(seed=0)[0])


@pytest.mark.bounds_checked
def test_a_carrier_with_nowhere_to_go_keeps_its_job(sparse):
    *_, (obs, _, _) = play(WarehouseEnv(**SMALL), m2m_policies.make("m2m-plus"), 19)
    obs["items"][obs["grid"] >= 2] = 0
    carries = obs["robot_task"] >= 0
    assert carries.any()
    assert (
        m2m_policies.make_allocator("m2m-plus").allocate(obs)[carries, 0] == obs["allocation"][carries, 0]
    ).all()
