"""Envs that draw a scenario at each reset, against envs of the drawn scenario alone."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test

import m2m_env
import m2m_policies
from m2m_env import InputError, InputWarning, Rejection, Scenario, ScenarioSampler, WarehouseEnv
from tests.helpers import SMALL, flat, kiva, observation_of, play

MANY = [
    Scenario(**SMALL, max_steps=30),
    Scenario(layout="open-12x16", n_robots=3, n_skus=6, pool_size=20, stations="shared", max_steps=30),
    Scenario(**kiva(8), max_steps=30),
]
KINDS = [
    ("Dispatch", {}),
    ("Assign", {"planes": True}),
    *(("Fleet", {"control": c}) for c in ("jobs", "moves", "both")),
]
SEEDS = [next(seed for seed in range(99) if ScenarioSampler(MANY).draw(seed) is each) for each in MANY]


def test_a_seed_fixes_the_draw_and_every_value_comes_up():
    sampler = ScenarioSampler(
        layout=["open", "random-3"], density=(0.2, 0.5), n_robots=range(5, 8), pick_time=2
    )
    draws = [sampler.draw(seed) for seed in range(80)]
    assert draws == [sampler.draw(seed) for seed in range(80)]
    assert len({(each.layout, each.density, each.n_robots) for each in draws}) == 12
    assert {each.pick_time for each in draws} == {2}


@pytest.mark.parametrize(
    ("scenarios", "options", "message"),
    [
        ([], {}, "scenarios is empty"),
        (None, {"density": []}, "density is empty"),
        (None, {"density": [0.5, 2]}, "density=2"),
        (None, {"layout": ["open", "open-12x10"], "n_robots": [4, 400]}, "n_robots=400"),
        (None, {"max_queue": [1, 2]}, "must all have the same"),
        (None, {"robots": [1]}, "did you mean 'n_robots'"),
        ([{"density": 0.5}], {}, "must be a Scenario"),
    ],
)
def test_a_bad_value_is_refused_before_it_is_drawn(scenarios, options, message):
    with pytest.raises(InputError, match=message):
        ScenarioSampler(scenarios, **options)


@pytest.mark.parametrize(("name", "options"), [("Warehouse", {}), *KINDS])
def test_the_checker_passes_and_keywords_hold_for_every_scenario(name, options):
    env = gym.make(f"M2M/{name}-v0", scenario=MANY, drop_time=3, **options).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env)
    env.reset(seed=0)
    drawn = {
        (env.reset()[0] in env.observation_space, env.scenario.setup.n_robots, env.scenario.drop_time)
        for _ in range(20)
    }
    assert drawn == {(True, robots, 3) for robots in (6, 3, 4)}


@pytest.mark.parametrize(("name", "options"), KINDS)
def test_a_padded_episode_is_that_of_its_scenario_alone(name, options):
    padded, rng = gym.make(f"M2M/{name}-v0", scenario=MANY, **options).unwrapped, np.random.default_rng(0)
    for seed, scenario in zip(SEEDS, MANY, strict=True):
        alone = gym.make(f"M2M/{name}-v0", scenario=scenario, **options).unwrapped
        (ours, info), (theirs, own_info) = padded.reset(seed=seed), alone.reset(seed=seed)
        for _ in range(25):
            for big, small in zip(
                *((each.values() if name == "Assign" else [each]) for each in (ours, theirs)), strict=True
            ):
                within = tuple(map(slice, small.shape))
                assert np.array_equal(big[within], small)
                assert name == "Assign" or np.count_nonzero(big) == np.count_nonzero(small)
            masks, own_masks = np.atleast_2d(info["action_mask"]), np.atleast_2d(own_info["action_mask"])
            assert (masks[len(own_masks) :].sum(axis=1) == 1).all()
            picks = rng.random(len(masks))
            actions = (
                np.reshape(
                    [
                        np.flatnonzero(mask)[int(pick * mask.sum())]
                        for mask, pick in zip(each, picks, strict=False)
                    ],
                    env.action_space.shape,
                )
                for each, env in ((masks, padded), (own_masks, alone))
            )
            (ours, *results, info), (theirs, *own_results, own_info) = (
                env.step(action) for env, action in zip((padded, alone), actions, strict=True)
            )
            assert (results, flat(observation_of(padded))) == (own_results, flat(observation_of(alone)))


@pytest.mark.parametrize(("name", "options"), KINDS)
def test_a_batch_of_them_equals_its_envs_one_by_one(name, options):
    batch, single = (
        gym.make_vec(f"M2M/{name}-v0", 3, mode, scenario=MANY, max_steps=6, **options)
        for mode in (None, "sync")
    )
    assert data_equivalence(batch.reset(seed=0), single.reset(seed=0))
    batch.action_space.seed(0)
    for _ in range(80):
        action = batch.action_space.sample()
        assert data_equivalence(batch.step(action), single.step(action), exact=True)


@pytest.mark.parametrize("name", ["nearest", "m2m", "lns-pbs", "m2m-plus", "ppo"])
def test_experts_play_padded_warehouses_by_the_rules(name):
    env, policy = WarehouseEnv(MANY, max_steps=60), m2m_policies.make(name)
    for seed in SEEDS:
        steps = list(play(env, policy, 60, seed))
        assert all(
            action in env.action_space and result[0] in env.observation_space for _, action, result in steps
        )
        assert not any(result[4]["rejected_jobs"] or result[4]["blocked"].any() for *_, result in steps)
        assert sum(result[1] for *_, result in steps) >= 4


def test_jobs_in_the_padding_are_rejected_with_their_reasons():
    env = WarehouseEnv(MANY)
    obs, _ = env.reset(seed=SEEDS[0])
    jobs = m2m_policies.make_allocator("nearest").allocate(obs)
    assert (obs["grid"].shape, jobs[1, 0, 0] >= 0) == ((13, 16), True)
    jobs[0, 0, 0], jobs[1, 0, 2] = 19, 15
    reasons = env.step({"allocation": jobs, "moves": [0] * 6})[4]["rejections"][:2, 0]
    assert reasons.tolist() == [Rejection.NO_SUCH_TASK, Rejection.WRONG_DESTINATION]


def test_an_option_of_reset_may_use_the_room_in_the_spaces_but_no_more():
    env = WarehouseEnv(MANY)
    assert (env.reset(seed=SEEDS[1], options={"n_robots": 5})[0]["robot_cell"] >= 0).sum() == 5
    with pytest.warns(InputWarning, match="n_robots=7"):
        env.reset(options={"n_robots": 7})


@pytest.mark.parametrize("state", ["raw", "normalised"])
def test_pettingzoo_has_the_agents_of_the_drawn_fleet(state):
    env = m2m_env.parallel_env(MANY, state=state)
    with warnings.catch_warnings(action="ignore"):  # it would have every possible agent take part
        parallel_api_test(env, 40)
    for seed, scenario in zip(SEEDS, MANY, strict=True):
        observations, _ = env.reset(seed=seed)
        assert list(observations) == env.agents == env.possible_agents[: scenario.n_robots]
        assert all(list(part) == env.agents for part in env.step(dict.fromkeys(env.agents, 0)))
        assert env.state() in env.state_space


def test_absent_robots_have_no_part_in_a_shared_reward():
    envs = gym.make_vec(
        "M2M/Fleet-v0", 3, scenario=MANY, control="jobs", reward="shared", progress_reward=0.1
    )
    envs.reset(seed=SEEDS)
    is_present = np.arange(6) < np.array([[scenario.setup.n_robots] for scenario in MANY])
    for _ in range(10):
        _, totals, *_, info = envs.step(np.zeros((3, 6), int))
        assert info["rewards"] == pytest.approx(totals[:, None] * is_present)
    assert totals.all()


def test_a_parallel_expert_drives_a_padded_fleet():
    expert, paid = m2m_policies.ParallelExpert(m2m_policies.make("m2m"), MANY), 0
    expert.env.reset(seed=SEEDS[1]), expert.reset(SEEDS[1])
    while expert.env.agents:
        paid += sum(expert.env.step(expert(expert.env.state()))[1].values())
    assert paid >= 2
