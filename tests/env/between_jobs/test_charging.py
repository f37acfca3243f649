"""The threshold rule, for every kind of allocator and in every env."""

import gymnasium as gym
import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Tables, evaluate
from m2m_env import (
    CellKind,
    InputWarning,
    Scenario,
    ScenarioSampler,
    TaskKind,
    WarehouseEnv,
    make_planner,
    parallel_env,
)
from m2m_policies import Expert
from tests.env.between_jobs.cases import ALL_ON, LULLS, Sender, Unaware
from tests.env.orders.test_envs import at_random
from tests.helpers import layout_from, measured, play, state_of

BATTERIES = {**LULLS, "battery_steps": 90, "max_steps": 400}


@pytest.mark.bounds_checked
@pytest.mark.parametrize(
    "allocator", [lambda: m2m_policies.make_allocator("m2m"), Unaware, lambda: Sender([96] * 6)]
)
def test_a_robot_charges_until_it_is_full_and_gets_no_job_meanwhile(allocator):
    is_charging, filled = np.zeros(6, bool), 0
    for obs, action, (after, *_) in play(WarehouseEnv(**BATTERIES), Expert(allocator(), make_planner()), 400):
        is_low = (obs["robot_charge"] <= 18) & (obs["robot_task"] < 0)
        has_gained = (after["robot_charge"] > obs["robot_charge"]) & (obs["robot_charge"] < 40)
        filled += np.count_nonzero(is_charging & (obs["robot_charge"] == 90))
        is_charging = is_low | has_gained | (is_charging & (obs["robot_charge"] < 90))
        assert (after["robot_charge"].all(), (action["allocation"][is_charging, :, 0] < 0).all()) == (
            True,
            True,
        )
    assert filled >= 3


def test_the_job_that_a_users_allocator_gives_a_charging_robot_goes_to_a_free_one():
    env, policy = WarehouseEnv(**BATTERIES | {"release_rate": 0.1}), Expert(Unaware(), make_planner())
    env.reset(seed=0)
    state_of(env).robot_charge[0] = 18
    obs = env.unwrapped._episodes.warehouse.observe()
    while not obs["task_kind"].any():
        obs = env.step({**policy(obs), "moves": [0] * 6})[0]
    assert Unaware().allocate(obs)[0, 0, 0] == 0
    assert policy(obs)["allocation"][:, 0, 0].tolist().index(0) > 0


def test_a_function_gets_the_rule_and_an_allocator_that_decides_charging_does_not():
    class Reckless(Unaware):
        decides_charging = True

    nearest = m2m_policies.make_allocator("nearest")
    results = [
        evaluate(each, seeds=1, workers=1, **BATTERIES)
        for each in (lambda obs: nearest.allocate(obs), Reckless)
    ]
    assert [each.episodes[0].measures["rescues"] > 0 for each in results] == [False, True]
    assert "ran empty" in results[1].episodes[0].advice


@pytest.mark.slow
@pytest.mark.parametrize("planner", ["pbs", "pibt", "guided"])
def test_a_queue_for_a_charger_deep_in_an_aisle_of_storage_locks_nothing(planner):
    layout = layout_from("c#e#e#e", "e#e#e#e", "e#e#e#e", ".......", ".......", ".......", "s.s.s.s")
    settings = {
        **BATTERIES,
        "layout": layout,
        "n_robots": 5,
        "battery_steps": 200,
        "n_tasks": 150,
        "max_steps": 3000,
    }
    measures = measured(m2m_policies.make("nearest", planner), **settings).measures
    assert (measures["completed"], measures["rescues"]) == (150, 0)


def test_too_few_chargers_are_named_as_the_limit():
    few, many = (measured(**BATTERIES, charge_steps=40, n_chargers=count) for count in (1, 6))
    assert (few.limit, "raise n_chargers" in few.advice, few.warnings) == ("chargers", True, [])
    assert (
        many.limit != "chargers",
        many.measures["service_time_all"] < few.measures["service_time_all"],
    ) == (True, True)


@pytest.mark.parametrize(
    ("name", "options"),
    [("Dispatch", {}), ("Assign", {"queue": 2, "revise_every": 30}), ("Fleet", {"planner": "guided"})],
)
def test_an_env_charges_the_robots_of_a_learner_that_acts_at_random(name, options):
    env, rng = (
        gym.make(f"M2M/{name}-v0", **ALL_ON | {"relocations": 2 * (name == "Assign")}, **options),
        np.random.default_rng(0),
    )
    tables, rejected, truncated = Tables(env), [], False
    _, info = env.reset(seed=0)
    env.unwrapped._episodes.warehouse.watch(
        lambda warehouse: rejected.append(warehouse.outcome.rejections.any())
    )
    while not truncated:
        obs, _, _, truncated, info = env.step(at_random(rng, info["action_mask"]))
    assert (any(rejected), sum(tables.robots["rescues"]), min(tables.robots["charging"]) > 0) == (
        False,
        0,
        True,
    )
    assert (env.observation_space.contains(obs), len(tables.relocations["done"]) > 0) == (
        True,
        name == "Assign",
    )


def test_an_env_that_offers_no_relocations_says_so():
    with pytest.warns(InputWarning, match="relocations=2 has no effect in Dispatch"):
        gym.make("M2M/Dispatch-v0", **ALL_ON).reset(seed=0)


@pytest.mark.parametrize("control", ["moves", "both"])
def test_a_robot_that_drives_itself_is_shown_the_way_to_a_charger(control):
    env = parallel_env(**BATTERIES | {"n_robots": 1}, control=control, observations="box", state="normalised")
    tables, (views, _) = Tables(env), env.reset(seed=0)
    while env.agents:
        nearer = views["robot_0"][368:372]
        views = env.step({"robot_0": int(nearer.any() * (1 + nearer.argmax()))})[0]
    assert (
        tables.robots["rescues"],
        tables.robots["charging"][0] > 20,
        env.state_space.contains(env.state()),
    ) == ([0], True, True)


def test_an_expert_in_pettingzoo_plays_as_it_does_alone():
    expert = m2m_policies.ParallelExpert(m2m_policies.make("m2m-plus", park=True), **ALL_ON)
    expert.env.reset(seed=0), expert.reset(0)
    for *_, (obs, *_) in play(WarehouseEnv(**ALL_ON), m2m_policies.make("m2m-plus", park=True), 200):
        expert.env.step(expert(expert.env.state()))
        assert np.array_equal(
            expert.env.unpack_state(expert.env.state())[0]["robot_charge"], obs["robot_charge"]
        )


def test_a_batch_plays_as_its_envs_do_alone():
    batch, single = (gym.make_vec("M2M/Dispatch-v0", 2, mode, **BATTERIES) for mode in (None, "sync"))
    batch.reset(seed=0), single.reset(seed=0)
    for _ in range(150):
        assert np.array_equal(*(env.step(np.zeros(2, np.int64))[0] for env in (batch, single)))


def test_a_sampler_may_mix_warehouses_with_batteries_and_without():
    env, seen = WarehouseEnv(ScenarioSampler([Scenario(**ALL_ON), Scenario("open-14x14", 8)])), set()
    for seed in range(4):
        results = [result for *_, result in play(env, m2m_policies.make("m2m-plus", park=True), 120, seed)]
        obs = results[-1][0]
        assert not any(result[4]["rejected_jobs"] for result in results)
        assert (env.observation_space.contains(obs), obs["robot_charge"][:6].all()) == (
            True,
            CellKind.CHARGER in obs["grid"],
        )
        seen.add(TaskKind.RELOCATION in obs["task_kind"])
    assert seen == {False, True}
