import functools

import numpy as np
import pettingzoo
import pytest
from pettingzoo import test as conformance

import m2m_policies
from m2m_env import InputError, WarehouseEnv, aec_env, parallel_env
from tests.helpers import SMALL, flat, kiva, layout_from, random_transfers, trajectory
from tests.referee import moved
from tests.references import all_distances

pytestmark = pytest.mark.bounds_checked

CONTROLS = ["jobs", "moves", "both"]


@pytest.mark.filterwarnings("ignore::UserWarning")  # advice that dict observations with masks draw
@pytest.mark.parametrize("control", CONTROLS)
def test_pettingzoo_conformance(control):
    make_aec, make_parallel = (
        functools.partial(f, **SMALL, control=control, max_steps=30) for f in (aec_env, parallel_env)
    )
    conformance.api_test(make_aec(), num_cycles=300)
    conformance.parallel_api_test(make_parallel(), num_cycles=60)
    conformance.seed_test(make_aec, num_cycles=20)
    conformance.parallel_seed_test(make_parallel)
    conformance.state_test(make_aec(), make_parallel())
    conformance.render_test(make_aec)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
@pytest.mark.parametrize("api", ["parallel", "aec"])
def test_the_registry_makes_them(api):
    env = pettingzoo.make(api, "M2M/RobotsTiny-v0", control="moves", max_cycles=7)
    assert (len(env.possible_agents), env.unwrapped.scenario.max_steps) == (4, 7)


@pytest.mark.parametrize("name", ["nearest", "m2m", "lns-pbs", "m2m-plus"])
def test_an_expert_gives_the_same_trajectory_as_through_gymnasium(name):
    expert = m2m_policies.ParallelExpert(m2m_policies.make(name), **SMALL, max_steps=120)
    env, seen = expert.env, []
    env.reset(seed=2), expert.reset(seed=2)
    while env.agents:
        *_, terminated, truncated, _ = env.step(expert(env.state()))
        seen.append(flat(env.unpack_state(env.state())[0]))
    assert seen == trajectory(WarehouseEnv(**SMALL), m2m_policies.make(name), 120, seed=2)
    assert all(truncated.values())
    assert not any(terminated.values())


def test_a_contested_job_goes_to_each_robot_equally_often():
    env = parallel_env(layout=layout_from("rrr...ee"), n_robots=3, tasks=random_transfers(1, 2, spread=1))
    wins = np.zeros(3)
    for seed in range(450):
        env.reset(seed=seed)
        env.step(dict.fromkeys(env.agents, 0))
        wins += env.unpack_state(env.state())[0]["allocation"][:, 0, 0] == 0
    assert wins.sum() == 450
    assert wins == pytest.approx([150] * 3, abs=30)


def test_views_and_masks_match_a_plain_reference():
    env = parallel_env(**SMALL, control="moves", breakdown_rate=0.03)
    observations, _ = env.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(25):
        obs, jobs = env.unpack_state(env.state())
        grid, distances = obs["grid"], all_distances(obs["grid"])
        for robot, agent in enumerate(env.agents):
            cell, goal = obs["robot_cell"][robot], jobs[robot, 0, 1 + (obs["robot_task"][robot] >= 0)]
            slope = (
                np.clip((distances[goal, cell] - distances[goal]) / 11, -1, 1)
                if goal >= 0
                else np.zeros(grid.size)
            )
            layers = [
                (grid == 1, 1),
                (np.isin(np.arange(grid.size), obs["robot_cell"]), 0),
                (slope * (grid.ravel() != 1), 0),
            ]
            row, column = divmod(cell, 12)
            padded = [np.pad(layer.reshape(13, 12) * 1.0, 5, constant_values=rim) for layer, rim in layers]
            view = observations[agent]["observation"]
            assert view[:363] == pytest.approx(
                np.ravel([p[row : row + 11, column : column + 11] for p in padded]), abs=1e-6
            )
            ends = [moved(grid, cell, move) for move in range(1, 5)]
            assert view[-4:].tolist() == [slope[end] > 0 for end in ends]
            free = obs["robot_wait"][robot] == 0
            assert observations[agent]["action_mask"].tolist() == [1, *(free and end != cell for end in ends)]
        observations, *_ = env.step({agent: rng.integers(5) for agent in env.agents})


def test_with_both_controls_an_action_holds_a_job_and_a_move():
    env = parallel_env(
        layout=layout_from("r.e.e"), n_robots=1, tasks=random_transfers(1, 2, spread=1), control="both"
    )
    observations, _ = env.reset(seed=0)
    assert np.flatnonzero(observations["robot_0"]["action_mask"]).tolist() == [0, 2, 100, 102]
    env.step({"robot_0": 2})
    obs, _ = env.unpack_state(env.state())
    assert (obs["robot_cell"][0], obs["allocation"][0, 0, 0]) == (1, 0)


def test_shared_rewards_are_the_sum_of_individual_ones_and_a_finished_list_terminates():
    envs = [parallel_env(**kiva(), reward=reward) for reward in ("individual", "shared")]
    total = 0
    for env in envs:
        env.reset(seed=0)
    while envs[0].agents:
        own, shared = (env.step(dict.fromkeys(env.agents, 0)) for env in envs)
        assert set(shared[1].values()) == {sum(own[1].values())}
        total += sum(own[1].values())
    assert (total, all(own[2].values())) == (30, True)


def test_progress_pays_for_steps_towards_the_goal():
    env = parallel_env(
        layout=layout_from("r...ee"),
        n_robots=1,
        tasks=random_transfers(1, 2, spread=1),
        control="moves",
        progress_reward=0.5,
    )
    env.reset(seed=0)
    assert [env.step({"robot_0": move})[1]["robot_0"] for move in (2, 0, 4)] == [0.5, 0, -0.5]


def test_bad_arguments_and_actions_are_named():
    with pytest.raises(InputError, match="allocator= needs control='moves'"):
        parallel_env(allocator=m2m_policies.make_allocator("m2m"))
    env = parallel_env(**SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match="'robot_1' is missing"):
        env.step({"robot_0": 0})


def test_what_a_user_does_to_an_array_does_not_come_back():
    env = parallel_env(n_robots=2)
    observations, _ = env.reset(seed=0)
    for _ in range(6):
        assert env.observation_space("robot_0").contains(observations["robot_0"])
        for array in observations["robot_0"].values():
            assert array.flags.writeable
            array.shape, array.dtype, array.flags.writeable = (1, -1), np.uint8, False
        del array
        observations = env.step(dict.fromkeys(env.agents, 0))[0]
