import functools
import shutil
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import m2m_policies
from m2m_baselines import Demonstrations, compare
from m2m_baselines.learning import ScorerPolicy, export, make_vec_env, train
from m2m_baselines.learning.imitation import clone
from m2m_env import DispatchAllocator, InputError, InputWarning, Recorder, Scenario, ScenarioSampler
from m2m_env.envs.dispatch.rounds import legal_actions
from m2m_env.files.archives import read_archive
from tests.helpers import ROOT, SMALL, STORED, python

DISPATCH = "m2m_env:M2M/DispatchTiny-v0"
SCENARIO = Scenario(**SMALL, max_steps=200)


@pytest.mark.parametrize("name", ["M2M/Dispatch-v0", "M2M/DispatchSmall-v0", DISPATCH])
def test_check_env_passes_without_a_warning(name):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(name))


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_stock_models_train_with_no_wrapper_and_then_run_as_allocators(algorithm):
    model = algorithm("MlpPolicy", gym.make(DISPATCH), n_steps=64, batch_size=64, n_epochs=1, seed=0).learn(
        64
    )
    results = compare({"model": DispatchAllocator(model)}, SCENARIO, 1, workers=1)
    assert (results.failures, results.episodes[0].measures["rejected_jobs"]) == ([], 0)


def test_masks_work_under_subprocesses():
    envs = SubprocVecEnv([functools.partial(gym.make, DISPATCH)] * 2)
    try:
        envs.reset()
        observations, *_ = envs.step(np.zeros(2, int))
        assert np.array_equal(get_action_masks(envs), legal_actions(observations))
    finally:
        envs.close()


def test_the_adapter_equals_a_dummy_vec_env():
    ours, theirs = (
        make_vec_env("M2M/DispatchTiny-v0", 2, seed=3, max_steps=20),
        DummyVecEnv([lambda: gym.make(DISPATCH, max_steps=20)] * 2),
    )
    theirs.seed(3)
    assert np.array_equal(ours.reset(), theirs.reset())
    ends = 0
    for _ in range(60):
        (*mine, infos), (*other, other_infos) = (env.step(np.array([0, 1])) for env in (ours, theirs))
        assert all(map(np.array_equal, mine, other))
        assert np.array_equal(get_action_masks(ours), get_action_masks(theirs))
        for own, expected in zip(
            [*infos, *ours.unwrapped.reset_infos], [*other_infos, *theirs.reset_infos], strict=True
        ):
            assert all(np.array_equal(own[name], expected[name]) for name in ("robot", "time", "action_mask"))
        for index in np.flatnonzero(mine[2]):
            assert infos[index]["episode"]["l"] > 0
            assert np.array_equal(
                infos[index]["terminal_observation"], other_infos[index]["terminal_observation"]
            )
            ends += infos[index]["TimeLimit.truncated"]
    assert ends >= 2


def test_robots_are_separate_envs_with_their_own_rewards_to_the_last_step():
    options = {"control": "moves", "progress_reward": 1, "max_steps": 3}
    envs, single = (
        make_vec_env("M2M/FleetTiny-v0", 2, seed=0, **options),
        gym.make("M2M/FleetTiny-v0", **options),
    )
    assert np.array_equal(envs.reset()[4:], single.reset(seed=1)[0])
    for move in (1, 2, 3):
        (_, rewards, ended, infos), expected = envs.step(np.full(8, move)), single.step(np.full(4, move))[4]
        assert rewards[4:].tolist() == expected["rewards"].tolist()
        for name in ("blocked", "rejection", "action_mask"):
            assert np.array_equal([info[name] for info in infos[4:]], expected[name])
    assert ended.all()
    assert rewards.any()


def test_exported_weights_choose_as_the_model_does(tmp_path):
    model = MaskablePPO(ScorerPolicy, gym.make(DISPATCH), seed=0)
    clone(
        model.policy,
        examples := Demonstrations.record(m2m_policies.make_allocator("nearest"), SCENARIO, 600),
        epochs=40,
    )
    export(model, tmp_path / "weights.npz")
    results = compare([tmp_path / "weights.npz", DispatchAllocator(model), "random"], SCENARIO, 1, workers=1)
    exported, wrapped, random = (episode.measures for episode in results.episodes)
    assert exported == wrapped
    assert exported["throughput"] > random["throughput"]
    assert (examples.missed, set(examples.actions)) == (0, {0})


def test_an_experts_job_that_is_no_candidate_is_counted_and_not_labelled(tmp_path):
    examples = Demonstrations.record(m2m_policies.make_allocator("random"), SCENARIO, 200)
    assert examples.missed + len(examples.actions) == 200
    assert 0.5 < examples.missed_share < 1
    examples.save(tmp_path / "d.npz")
    loaded = Demonstrations.load(tmp_path / "d.npz")
    assert (loaded.missed, loaded.observations.tolist()) == (examples.missed, examples.observations.tolist())


def test_training_learns_resumes_and_refuses_other_settings(tmp_path):
    run = functools.partial(train, tmp_path, validation_steps=200, checkpoint_every=4096)
    first = run(SCENARIO, decisions=8192)
    moments = read_archive(tmp_path / "checkpoint.npz", "m2m-checkpoint", 1)[1]["optimizer.0.step"]
    curve = run(SCENARIO, decisions=12_288)
    assert [point["decisions"] for point in curve] == [0, 4096, 8192, 12_288]
    assert curve[:3] == first
    assert (
        read_archive(tmp_path / "checkpoint.npz", "m2m-checkpoint", 1)[1]["optimizer.0.step"] == 1.5 * moments
    )
    assert curve[-1]["throughput"] > 1.2 * curve[0]["throughput"]
    assert (tmp_path / "curve.png").exists()
    assert list((tmp_path / "tensorboard").glob("events.*"))
    with pytest.raises(InputError, match=r"density=0\.3, not 0\.5"):
        run(Scenario.of(SCENARIO, density=0.5))


def test_training_goes_on_from_a_version_1_checkpoint(tmp_path):
    shutil.copy(STORED / "checkpoint.npz", tmp_path)
    header, arrays = read_archive(STORED / "checkpoint.npz", "m2m-checkpoint", 1)
    curve = train(tmp_path, SCENARIO, decisions=8192, validation_steps=100)
    assert (curve[:2], curve[2]["decisions"]) == (header["curve"], 8192)
    steps = read_archive(tmp_path / "checkpoint.npz", "m2m-checkpoint", 1)[1]["optimizer.0.step"]
    assert steps == 2 * arrays["optimizer.0.step"]


def test_a_samplers_checkpoint_from_before_the_newer_settings_is_taken_up(tmp_path):
    shutil.copy(STORED / "sampler-checkpoint.npz", tmp_path / "checkpoint.npz")
    sampler = ScenarioSampler(layout=["restricted-13x12", "open-12x10"], n_robots=[2, 6])
    with pytest.warns(InputWarning, match="written again from the checkpoint of 4,096 decisions"):
        assert [point["decisions"] for point in train(tmp_path, sampler, decisions=1)] == [0, 4096]


def test_the_scorer_takes_the_optimizer_that_it_is_given_and_warns_of_what_it_cannot_take(tmp_path):
    options = {"optimizer_class": torch.optim.SGD, "optimizer_kwargs": {"momentum": 0.5}}
    with warnings.catch_warnings(action="error"):
        MaskablePPO(ScorerPolicy, gym.make(DISPATCH), policy_kwargs=options).save(tmp_path / "model")
        policy = MaskablePPO.load(tmp_path / "model").policy
        policy.save(tmp_path / "policy")
        ScorerPolicy.load(tmp_path / "policy")
    assert (type(policy.optimizer), policy.optimizer.defaults["momentum"]) == (torch.optim.SGD, 0.5)
    assert ScorerPolicy.__module__ == "m2m_baselines.learning.scorer", "saved models name this path"
    with pytest.warns(InputWarning, match="ignores net_arch"):
        MaskablePPO(ScorerPolicy, gym.make(DISPATCH), policy_kwargs={"net_arch": [8]})


def test_a_model_trained_under_vec_normalize_keeps_its_statistics(tmp_path):
    envs = VecNormalize(make_vec_env("M2M/DispatchTiny-v0", 2, seed=0), clip_obs=2)
    model = MaskablePPO(ScorerPolicy, envs, n_steps=128, n_epochs=2, seed=0).learn(512)
    export(model, tmp_path / "weights.npz")
    env = gym.make(DISPATCH).unwrapped
    (obs, _), truncated = env.reset(seed=0), False
    while not truncated:
        action = model.predict(envs.normalize_obs(obs), deterministic=True, action_masks=env.action_masks())[
            0
        ]
        obs, _, _, truncated, info = env.step(action)
    policies = [tmp_path / "weights.npz", DispatchAllocator(model), DispatchAllocator(model.policy)]
    exported, wrapped, raw = (e.measures for e in compare(policies, env.scenario, 1, workers=1).episodes)
    assert exported == wrapped != raw
    assert wrapped["completed"] == info["completed"]

    model.save(tmp_path / "model")
    with pytest.warns(InputWarning, match="loaded without it"):
        DispatchAllocator(MaskablePPO.load(tmp_path / "model"))


@pytest.mark.parametrize("name", ["M2M/DispatchTiny-v0", "M2M/FleetTiny-v0"])
def test_a_vec_env_renders_takes_options_and_is_recorded(name):
    envs, single = (
        make_vec_env(name, 2, seed=0, render_mode="rgb_array"),
        gym.make(name, render_mode="rgb_array"),
    )
    recorder = Recorder.of(envs, index=1)
    envs.set_options({"density": 1})
    envs.reset(), single.reset(seed=1, options={"density": 1})
    frame = single.render()
    assert np.array_equal(envs.render()[len(frame) :], frame)
    for _ in range(10):
        envs.step(np.zeros(envs.num_envs, int))
    assert recorder.steps > 0


def test_the_example_of_a_shared_policy_runs():
    done = python(ROOT / "scripts/examples/shared_moves.py", "--steps", 2000)
    assert "shared policy: " in done.stdout, done.stderr


@pytest.mark.parametrize(("name", "each"), [("Dispatch", 1), ("Fleet", 4)])
def test_attributes_and_methods_reach_the_envs_that_are_named(name, each):
    envs = make_vec_env(f"m2m_env:M2M/{name}Tiny-v0", 3, seed=0)
    envs.reset()
    envs.set_attr("tag", "all")
    envs.set_attr("tag", "second", indices=each)
    assert envs.get_attr("tag") == ["all"] * each + ["second"] * each + ["all"] * each
    assert envs.get_attr("tag", [0, each]) == ["all", "second"]
    assert envs.env_method("render", indices=0) == [None]
    infos = envs.step(np.zeros(envs.num_envs, int))[3]
    assert [info["TimeLimit.truncated"] for info in infos] == [False] * envs.num_envs
