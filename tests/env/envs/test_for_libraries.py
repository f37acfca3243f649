"""What other libraries ask of an env. tests/libraries runs the libraries themselves."""

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

import m2m_policies
from m2m_env import InputError, Scenario, aec_env, make_planner, parallel_env
from tests.env.envs.ids import BATCHED, TINY
from tests.helpers import SMALL, kiva

MAKERS = [
    *(lambda name=name, **options: gym.make(name, **options) for name, _ in TINY[:3]),
    lambda **options: gym.make_vec("M2M/DispatchTiny-v0", 2, **options),
    parallel_env,
    aec_env,
]


@pytest.mark.parametrize("make", MAKERS)
def test_an_unknown_keyword_is_a_type_error_and_an_input_error_in_pythons_words(make):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        make(frameskip=1)
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize(
    "make", [Scenario.of, make_planner, lambda **options: m2m_policies.make("m2m", **options)]
)
def test_so_is_an_unknown_setting_or_option(make):
    with pytest.raises(TypeError, match="frameskip") as caught:
        make(frameskip=1)
    assert isinstance(caught.value, InputError)


def test_an_envs_own_keywords_are_suggested_too():
    with pytest.raises(InputError, match="did you mean 'control'"):
        parallel_env(contorl="moves")


@pytest.mark.parametrize(("name", "options"), BATCHED)
@pytest.mark.parametrize("batched", [False, True])
def test_the_mask_is_in_every_info(name, options, batched):
    env = gym.make_vec(name, 2, max_steps=9, **options) if batched else gym.make(name, **options).unwrapped
    _, info = env.reset(seed=0)
    for _ in range(30):
        assert info["action_mask"].dtype == np.int8
        assert np.array_equal(info["action_mask"].ravel(), env.action_masks().ravel())
        *_, info = env.step(info["action_mask"].argmax(axis=-1))


@pytest.mark.parametrize("control", ["jobs", "moves", "both"])
def test_box_observations_are_the_usual_ones_with_the_mask_in_the_info(control):
    usual, plain = (parallel_env(control=control, observations=kind, **SMALL) for kind in ("dict", "box"))
    (nested, nested_infos), (rows, infos) = usual.reset(seed=0), plain.reset(seed=0)
    for _ in range(20):
        for agent in plain.agents:
            assert plain.observation_space(agent).contains(rows[agent])
            assert np.array_equal(rows[agent], nested[agent]["observation"])
            for info in (infos, nested_infos):
                assert np.array_equal(info[agent]["action_mask"], nested[agent]["action_mask"])
        actions = {
            agent: plain.action_space(agent).sample(infos[agent]["action_mask"]) for agent in plain.agents
        }
        (nested, *_, nested_infos), (rows, *_, infos) = usual.step(actions), plain.step(actions)


def test_the_options_pass_pettingzoos_own_checks():
    options = {"observations": "box", "state": "normalised", "max_steps": 30, **SMALL}
    parallel_api_test(parallel_env(**options), 40)
    api_test(aec_env(**options), 40)


@pytest.mark.parametrize("settings", [SMALL, kiva(), {**SMALL, "stations": "shared", "breakdown_rate": 0.1}])
def test_the_normalised_state_says_what_the_raw_one_does(settings):
    raw, scaled = (parallel_env(state=kind, max_steps=50, **settings) for kind in ("raw", "normalised"))
    raw.reset(seed=0), scaled.reset(seed=0)
    while raw.agents:
        raw.step(actions := dict.fromkeys(raw.agents, 0)), scaled.step(actions)
        state, (obs, _) = scaled.state(), raw.unpack_state(raw.state())
        assert scaled.state_space.contains(state)
        (rows, columns), robots = obs["grid"].shape, len(actions)
        time, _, items, row, column, _ = np.split(
            state, np.cumsum([1, *[rows * columns] * 2, robots, robots])
        )
        assert round(time.item() * 50) == obs["time"]
        assert np.array_equal((items * raw.scenario.n_skus).round() - 1, obs["items"].ravel())
        assert np.array_equal(
            ((row * rows).round() - 1) * columns + (column * columns).round() - 1, obs["robot_cell"]
        )
    with pytest.raises(InputError, match="state='raw'"):
        scaled.unpack_state(state)


@pytest.mark.parametrize("option", ["observations", "state"])
def test_an_unknown_form_is_refused(option):
    with pytest.raises(InputError, match=f"unknown {option} 'flat'"):
        parallel_env(**{option: "flat"})


@pytest.mark.parametrize("bad", [5, 256, -1, 1.0, "1", None, [1], 2**70])
def test_a_bad_action_of_one_agent_is_refused_and_changes_nothing(bad):
    env = parallel_env(control="moves", **SMALL)
    env.reset(seed=0)
    before = env.state()
    with pytest.raises(InputError, match="actions"):
        env.step(dict.fromkeys(env.agents, 1) | {"robot_3": bad})
    assert np.array_equal(env.state(), before)
