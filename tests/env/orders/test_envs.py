"""Every env and planner runs under orders, and offers only legal jobs."""

import gymnasium as gym
import numpy as np
import pytest

import m2m_env
import m2m_policies
from m2m_baselines import Tables, compare
from m2m_env import InputError, ScenarioSampler, WarehouseEnv
from tests.env.orders.cases import ORDERS, TINY, refereed
from tests.helpers import erratic, play

TIGHT = {
    **ORDERS,
    "layout": TINY,
    "n_robots": 3,
    "order_slots": 1,
    "density": 0.7,
    "n_skus": 4,
    "n_tasks": 20,
}


def at_random(rng, mask):
    """Any legal action, for one robot or for each."""
    return (rng.random(np.shape(mask)) * mask).argmax(axis=-1)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Dispatch", {}),
        ("Assign", {}),
        ("Assign", {"revise_every": 20, "queue": 2}),
        ("Fleet", {"control": "jobs"}),
    ],
)
def test_random_legal_actions_are_never_rejected_and_finish_the_orders(name, options):
    env, rng = gym.make(f"M2M/{name}-v0", **TIGHT, **options), np.random.default_rng(0)
    tables, rejected = Tables(env), []
    _, info = env.reset(seed=0)
    env.unwrapped._episodes.warehouse.watch(
        lambda warehouse: rejected.append(warehouse.outcome.rejections.any())
    )
    terminated = truncated = False
    while not (terminated or truncated):
        obs, _, terminated, truncated, info = env.step(at_random(rng, info["action_mask"]))
    assert (terminated, any(rejected), sum(tables.orders["lines"])) == (True, False, 20)
    assert env.observation_space.contains(obs)


def test_the_agents_rewards_add_up_to_the_tasks_done():
    expert = m2m_policies.ParallelExpert(m2m_policies.make("m2m-plus"), **ORDERS, n_tasks=40)
    tables, total = Tables(expert.env), 0
    expert.env.reset(seed=0)
    expert.reset(0)
    while expert.env.agents:
        total += sum(expert.env.step(expert(expert.env.state()))[1].values())
    assert (total, None in tables.tasks["picked"]) == (len(tables.tasks["done"]), True)


def test_a_batch_plays_as_its_envs_do_alone():
    batch, single = (gym.make_vec("M2M/Dispatch-v0", 2, mode, **TIGHT) for mode in (None, "sync"))
    batch.reset(seed=0)
    single.reset(seed=0)
    for _ in range(150):
        ours, theirs = (env.step(np.zeros(2, np.int64)) for env in (batch, single))
        assert np.array_equal(ours[0], theirs[0])


def test_a_sampler_may_mix_warehouses_with_orders_and_without():
    sampler = ScenarioSampler(
        [m2m_env.Scenario(**TIGHT), m2m_env.Scenario(layout="restricted-13x12", n_robots=5)]
    )
    env, seen = WarehouseEnv(sampler), set()
    for seed in range(4):
        results = [result for *_, result in play(env, m2m_policies.make("m2m-plus"), 40, seed)]
        assert env.observation_space.contains(results[-1][0])
        assert (sum(each[1] for each in results) > 0, any(each[4]["rejected_jobs"] for each in results)) == (
            True,
            False,
        )
        seen.add(env.scenario.order_slots)
    assert seen == {None, 1}


def test_own_features_see_the_orders():
    env = m2m_env.DispatchEnv(
        **TIGHT, due_in=77, features=lambda decision: decision.task_due[decision.jobs[:, 0]]
    )
    assert env.reset(seed=0)[0].reshape(env.action_space.n, -1)[0, -1] >= 77


@pytest.mark.parametrize("planner", ["pibt", "guided", "ecbs", "pbs-leg"])
def test_the_other_planners_finish_the_orders(planner):
    assert refereed(lambda env: m2m_policies.make("m2m-plus", planner), **ORDERS, n_tasks=16, drop_time=2)[1][
        2
    ]


@pytest.mark.parametrize(
    "make",
    [
        lambda: m2m_env.DispatchAllocator(erratic),
        lambda: m2m_policies.MatchingAllocator(lambda obs, travel: -1.0 * obs["task_units"]),
    ],
)
def test_users_choosers_and_prices_obey_the_rules(make):
    policy = m2m_policies.Expert(make(), m2m_env.make_planner())
    results = [result for *_, result in play(WarehouseEnv(**TIGHT), policy, 3000)]
    assert (results[-1][2], sum(result[4]["rejected_jobs"] for result in results)) == (True, 0)


@pytest.mark.parametrize("name", ["m2m-plus", "learned"])
def test_the_matching_of_a_large_fleet_obeys_the_rules(name, monkeypatch):
    monkeypatch.setattr("m2m_policies.matching.allocator.MOST_FOR_ALL_PAIRS", 0)
    assert refereed(name, **TIGHT)[1][2]


@pytest.mark.parametrize("name", ["tp", "exact", "hbh-allocation"])
def test_the_classic_methods_refuse_orders(name):
    with pytest.raises(InputError, match=r"does not support orders, but order_slots=1.*m2m-plus"):
        compare([name], m2m_env.Scenario(**TIGHT), 1, workers=1, progress=pytest.fail)
