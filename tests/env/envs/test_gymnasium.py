"""One suite for every registered id."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import m2m_env
from m2m_env import InputError
from tests.env.envs.ids import BATCHED, TINY

IDS = [name for name in gym.registry if name.startswith("M2M/")]


@pytest.mark.parametrize(("name", "options"), [(name, {}) for name in IDS] + BATCHED[2:])
def test_check_env_passes_without_a_warning(name, options):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(name, **options).unwrapped)


@pytest.mark.parametrize(("name", "options"), TINY)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_episode_goes_on_identically(name, options, duplicate):
    env = gym.make(name, breakdown_rate=0.01, max_steps=10_000, **options)
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(30):
        env.step(env.action_space.sample())
    twin = duplicate(env)
    for _ in range(60):
        action = env.action_space.sample()
        assert data_equivalence(env.step(action), twin.step(action), exact=True)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_copies_do_not_carry_the_distance_table():
    env = gym.make("M2M/Dispatch-v0", layout="restricted-large")
    env.reset(seed=0)
    assert len(pickle.dumps(env)) < 5 * 10**6


@pytest.mark.parametrize(("name", "options"), TINY)
def test_the_time_limit_truncates_and_never_terminates(name, options):
    env = gym.make(name, max_steps=25, **options)
    env.reset(seed=0), env.action_space.seed(0)
    truncated = False
    while not truncated:
        _, _, terminated, truncated, _ = env.step(env.action_space.sample())
        assert not terminated
    assert env.unwrapped._episodes.warehouse.time == 25


@pytest.mark.parametrize(("name", "options"), BATCHED)
def test_an_action_outside_the_space_is_refused(name, options):
    env = gym.make(name, **options)
    env.reset(seed=0)
    with pytest.raises(InputError, match="action holds 999"):
        env.step(np.full(env.action_space.shape, 999))


def test_stepping_before_reset_says_so():
    with pytest.raises(gym.error.ResetNeeded):
        m2m_env.DispatchEnv().step(0)
