import copy

import gymnasium as gym
import numpy as np
import pytest

import m2m_policies
from m2m_env import (
    DispatchEnv,
    FleetEnv,
    InputError,
    Recorder,
    Recording,
    WarehouseEnv,
    aec_env,
    parallel_env,
)
from m2m_env.render.page import page_bytes
from tests.helpers import SMALL, flat, play

SETTINGS = {**SMALL, "max_steps": 40}


def saved(recorder, folder):
    recorder.save(folder / "run.m2m")
    recording = Recording.load(folder / "run.m2m")
    assert page_bytes([recording])
    return [flat(obs) for obs in recording.observations()], recording.completed.tolist()


def nearest(folder, seed=0):
    """The recording of `nearest`, made by calling the recorder."""
    env = WarehouseEnv(**SETTINGS)
    recorder = Recorder(env.scenario)
    recorder(*env.reset(seed=seed))
    for _, _, (obs, *_, info) in play(env, m2m_policies.make("nearest"), 40, seed):
        recorder(obs, info)
    return saved(recorder, folder)


def test_following_an_env_gives_what_calling_the_recorder_does(tmp_path):
    env = gym.make("M2M/Warehouse-v0", **SETTINGS)
    env.reset(seed=9)
    recorder = Recorder.of(env)
    list(play(env, m2m_policies.make("nearest"), 40))
    list(play(env, m2m_policies.make("random"), 5))
    assert saved(recorder, tmp_path) == nearest(tmp_path)


def test_dispatch_is_recorded_second_by_second_and_a_copy_adds_nothing(tmp_path):
    env = DispatchEnv(**SETTINGS)
    recorder = Recorder.of(env)
    env.reset(seed=0)
    while not env.step(0)[3]:
        copy.deepcopy(env).step(1)
    assert saved(recorder, tmp_path) == nearest(tmp_path)


def test_one_warehouse_of_a_batch_keeps_its_episode_through_the_next_reset(tmp_path):
    envs = gym.make_vec("M2M/Dispatch-v0", 2, **SETTINGS)
    recorder = Recorder.of(envs, index=1)
    envs.reset(seed=0)
    for _ in range(100):
        envs.step([0, 0])
    assert saved(recorder, tmp_path) == nearest(tmp_path, seed=1)


def test_the_multi_agent_envs_give_one_recording(tmp_path):
    fleet, parallel, aec = envs = [make(**SETTINGS) for make in (FleetEnv, parallel_env, aec_env)]
    recorders, total = [Recorder.of(env) for env in envs], 0
    for env in envs:
        env.reset(seed=0)
    for _ in range(40):
        total += fleet.step(np.zeros(6, int))[1]
        parallel.step(dict.fromkeys(parallel.agents, 0))
        for _ in range(6):
            aec.step(0)
    first, *others = (saved(recorder, tmp_path) for recorder in recorders)
    assert others == [first, first]
    assert (len(first[0]), sum(first[1])) == (41, total)


@pytest.mark.parametrize("make", [DispatchEnv, FleetEnv, parallel_env])
def test_a_recorder_that_is_fed_another_envs_observation_says_what_to_do(make):
    env = make(**SETTINGS)
    with pytest.raises(InputError, match=r"Recorder\.of\(env\)"):
        Recorder(env.scenario)(*env.reset(seed=0))


def test_a_recorder_that_saw_no_reset_says_so(tmp_path):
    with pytest.raises(InputError, match="nothing was recorded"):
        Recorder.of(WarehouseEnv()).save(tmp_path / "run.m2m")


def test_the_backlog_is_that_of_the_infos_whether_the_recorder_follows_or_is_called(tmp_path):
    env = WarehouseEnv(**SETTINGS, demand="fixed")
    follows, called = Recorder.of(env), Recorder(env.scenario)
    obs, info = env.reset(seed=0)
    called(obs, info)
    backlog = [info["backlog"]]
    for _, _, (obs, *_, info) in play(env, m2m_policies.make("nearest"), 40):
        called(obs, info)
        backlog.append(info["backlog"])
    assert backlog[-1] > 0
    for recorder in (follows, called):
        recorder.save(tmp_path / "run.m2m")
        assert Recording.load(tmp_path / "run.m2m").backlog.tolist() == backlog
