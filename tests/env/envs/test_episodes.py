"""Seeds and options, through every kind of env."""

import copy
import functools
import pickle
import warnings

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import data_equivalence

from m2m_env import DispatchEnv, FleetEnv, InputError, InputWarning, WarehouseEnv, aec_env, parallel_env
from tests.helpers import flat, observation_of

KINDS = [WarehouseEnv, DispatchEnv, FleetEnv, parallel_env, aec_env]


@pytest.mark.parametrize("make", [*KINDS, functools.partial(gym.make_vec, "M2M/Dispatch-v0", 1)])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_of_a_new_env_play_different_episodes_and_those_of_a_started_one_the_same(make, duplicate):
    def episodes(env):
        copies = [duplicate(env), duplicate(env)]
        for each in copies:
            each.reset()
        return {flat(observation_of(getattr(each, "envs", [each])[0])) for each in copies}

    env = make()
    assert len(episodes(env)) == 2
    env.reset()
    assert len(episodes(env)) == 1


@pytest.mark.parametrize("make", KINDS)
def test_options_that_keep_the_spaces_hold_for_one_episode(make):
    options, env, changed, plain = (
        {"density": 0.9, "layout": "open"},
        make(),
        make(density=0.9, layout="open"),
        make(),
    )
    with warnings.catch_warnings(action="error"):
        env.reset(seed=1, options=options)
    changed.reset(seed=1)
    assert (flat(observation_of(env)), env.unwrapped.scenario.density) == (flat(observation_of(changed)), 0.9)
    env.reset(seed=1), plain.reset(seed=1)
    assert flat(observation_of(env)) == flat(observation_of(plain))


def test_dispatch_takes_any_fleet_and_floor_at_reset():
    options = {"n_robots": 5, "layout": "open-60x70"}
    envs = [DispatchEnv(), DispatchEnv(**options)]
    envs[0].reset(seed=0, options=options), envs[1].reset(seed=0)
    for _ in range(20):
        ours, theirs = (env.step(0) for env in envs)
        assert data_equivalence(ours, theirs, exact=True)


@pytest.mark.parametrize("make", [WarehouseEnv, FleetEnv, parallel_env])
@pytest.mark.parametrize(
    ("option", "message"),
    [("n_robots", "n_robots=5, which would change the spaces"), ("n_robot", "did you mean 'n_robots'")],
)
def test_other_options_get_a_warning_and_the_rest_still_apply(make, option, message):
    env = make()
    with pytest.warns(InputWarning, match=message):
        env.reset(options={option: 5, "density": 0.5})
    assert (env.scenario.setup.n_robots, env.scenario.density) == (40, 0.5)


def test_an_impossible_option_is_refused_and_the_episode_stays():
    env = WarehouseEnv()
    obs, _ = env.reset(seed=0)
    with pytest.raises(InputError, match="density=7"):
        env.reset(options={"density": 7})
    assert flat(observation_of(env)) == flat(obs)
