import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import m2m_policies
from m2m_env import (
    FEATURES,
    AssignAllocator,
    AssignEnv,
    DispatchAllocator,
    DispatchEnv,
    InputError,
    WarehouseEnv,
)
from tests.helpers import SMALL, erratic, flat, observation_of, trajectory
from tests.references import all_distances


def in_numpy(decision):
    tasks, starts, _ = decision.jobs.T
    return np.column_stack(
        [np.where(starts < 0, 0, decision.steps[starts]), np.where(tasks < 0, 0, decision.task_id[tasks])]
    )


@numba.njit
def compiled(decision):
    values = np.zeros((len(decision.jobs), 2))
    for action, (task, start, _) in enumerate(decision.jobs):
        if start >= 0:
            values[action, 0] = decision.steps[start]
        if task >= 0:
            values[action, 1] = decision.task_id[task]
    return values


def by_own_features(obs, mask):
    return erratic(obs["tasks"][:, -2:] + obs["context"][-4:].sum() if isinstance(obs, dict) else obs, mask)


def test_in_dispatch_they_follow_our_own_in_each_row():
    plain, env = DispatchEnv(**SMALL), DispatchEnv(**SMALL, features=in_numpy)
    (expected, _), (obs, info) = plain.reset(seed=0), env.reset(seed=0)
    for _ in range(40):
        rows, whole, legal = (
            obs.reshape(21, -1),
            observation_of(env),
            np.flatnonzero(info["action_mask"][:-1]),
        )
        listed = env._core.data.round.shortlist.candidates[info["robot"], legal]
        assert (obs in env.observation_space, rows[:, : len(FEATURES)].ravel().tolist()) == (
            True,
            expected.tolist(),
        )
        assert rows[legal, -2].tolist() == listed["approach"].tolist()
        assert rows[legal, -1].tolist() == whole["task_id"][listed["task"]].tolist()
        assert not rows[len(legal) :, -2:].any()
        expected, (obs, *_, info) = plain.step(1)[0], env.step(1)


def test_in_assign_they_follow_those_of_each_task_and_cell():
    env, stages = AssignEnv(**SMALL, features=in_numpy), set()
    obs, info = env.reset(seed=0)
    for _ in range(80):
        whole, tasks, cells = observation_of(env), obs["tasks"][:, 0] > 0, obs["cells"][:, 0] > 0
        steps = all_distances(whole["grid"])[whole["robot_cell"][info["robot"]]]
        assert obs["tasks"][tasks, -1].tolist() == whole["task_id"][tasks].tolist()
        if info["stage"] == 1:
            assert (
                obs["cells"][cells, -2].tolist()
                == steps[np.isin(whole["grid"], (2, 3)).ravel()][cells].tolist()
            )
        stages.add(info["stage"])
        obs, *_, info = env.step(by_own_features(obs, info["action_mask"]))
    assert (stages, obs in env.observation_space) == ({0, 1, 2}, True)


@pytest.mark.parametrize("name", ["M2M/DispatchTiny-v0", "M2M/AssignTiny-v0"])
def test_a_compiled_function_in_a_batch_gives_what_numpy_gives_one_by_one(name):
    batch = gym.make_vec(name, 3, max_steps=8, features=compiled)
    single = gym.make_vec(name, 3, "sync", max_steps=8, features=in_numpy)
    assert data_equivalence(batch.reset(seed=0), single.reset(seed=0))
    for _ in range(60):
        actions = batch.action_masks().shape[1] - 1 - batch.action_masks()[:, ::-1].argmax(axis=1)
        assert data_equivalence(batch.step(actions % 20), single.step(actions % 20), exact=True)


@pytest.mark.parametrize(
    ("kind", "wrapper"), [(DispatchEnv, DispatchAllocator), (AssignEnv, AssignAllocator)]
)
def test_the_wrappers_take_them_too(kind, wrapper):
    env, is_over = kind(**SMALL, max_steps=40, features=in_numpy), False
    obs, info = env.reset(seed=0)
    while not is_over:
        obs, *_, is_over, info = env.step(by_own_features(obs, info["action_mask"]))
    policy = m2m_policies.Expert(
        wrapper(by_own_features, features=in_numpy), m2m_policies.make("nearest").planner
    )
    assert trajectory(WarehouseEnv(**SMALL), policy, 40)[-1] == flat(observation_of(env))


@pytest.mark.parametrize("kind", [DispatchEnv, AssignEnv])
@pytest.mark.parametrize(
    ("features", "message"),
    [
        ("mine", "must be a function"),
        (lambda decision: np.zeros((3, 2)), r"shape \(3, 2\); it needs a row for each"),
        (lambda decision: None, "needs a row for each"),
        (lambda decision: ["a"], "array of numbers"),
        (lambda decision: np.full(len(decision.jobs), np.nan), "gave nan for a legal action"),
        (lambda decision: np.zeros((len(decision.jobs), 1 + (decision.time[0] > 0))), "2 columns, after 1"),
    ],
)
def test_a_bad_function_gets_an_error_that_says_what_it_gave(kind, features, message):
    def use():
        env = kind(**SMALL, features=features)
        env.reset(seed=0)
        for _ in range(20):
            env.step(0)

    with pytest.raises(InputError, match=message):
        use()
