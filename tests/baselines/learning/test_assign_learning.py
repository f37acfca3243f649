import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecNormalize

import m2m_policies
from m2m_baselines import compare
from m2m_baselines.learning import EntityPolicy, ScorerPolicy, export, make_vec_env, train
from m2m_env import AssignAllocator, AssignEnv, DispatchAllocator, InputError, Scenario, ScenarioSampler
from m2m_env.files.archives import read_archive, write_archive
from m2m_policies.ppo.assign import EntityScorer
from tests.helpers import SMALL, measured

ASSIGN = "m2m_env:M2M/AssignTiny-v0"
SCENARIO = Scenario(**SMALL, max_steps=100)


def ages(decision):
    age = decision.time - decision.task_released[decision.jobs[:, 0]]
    return np.column_stack([age / 100, decision.jobs[:, 0] % 2])


def decisions_of(env, count):
    (obs, info), rng = env.reset(seed=0), np.random.default_rng(0)
    for _ in range(count):
        yield obs, info["action_mask"].astype(bool)
        obs, *_, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))


def briefly_trained(name, network, **options):
    envs = make_vec_env(f"M2M/{name}-v0", 8, scenario=SCENARIO, **options)
    return MaskablePPO(network, envs, 3e-3, n_steps=64, batch_size=128, n_epochs=3, gamma=0.8, seed=0).learn(
        2048
    )


def logits_of(policy, obs):
    with torch.no_grad():
        return policy.mlp_extractor.forward_actor(policy.obs_to_tensor(obs)[0])[0].numpy()


def test_the_checker_passes():
    with warnings.catch_warnings(action="ignore"):  # it would have flat vectors in place of sets
        check_env(gym.make(ASSIGN))
    assert make_vec_env("M2M/AssignTiny-v0", 2).reset()["tasks"].shape == (2, 8, 27)


@pytest.mark.parametrize("features", [None, ages])
def test_the_compiled_actor_gives_the_scores_of_torch(features):
    env = AssignEnv(**SMALL, revise_every=2, queue=2, features=features)
    policy = MaskablePPO(EntityPolicy, env, seed=0, n_steps=64).policy
    scorer = EntityScorer(policy.heads())
    for obs, mask in decisions_of(env, 150):
        assert scorer.scores(obs, mask)[mask] == pytest.approx(logits_of(policy, obs)[mask], abs=1e-4)


def test_the_order_of_the_entities_does_not_matter():
    env, rng = AssignEnv(**SMALL, revise_every=2), np.random.default_rng(0)
    policy = MaskablePPO(EntityPolicy, env, seed=0, n_steps=64).policy
    for obs, _ in decisions_of(env, 40):
        orders = {part: rng.permutation(len(obs[part])) for part in ("robots", "tasks", "cells")}
        shuffled = obs | {part: obs[part][order] for part, order in orders.items()}
        actions = np.r_[0, 1, 2 + orders["tasks"], 2 + len(obs["tasks"]) + orders["cells"]]
        assert logits_of(policy, shuffled) == pytest.approx(logits_of(policy, obs)[actions], abs=1e-4)
        values = [policy.predict_values(policy.obs_to_tensor(each)[0]).item() for each in (obs, shuffled)]
        assert values[0] == pytest.approx(values[1], abs=1e-4)


def test_a_network_that_loves_waiting_still_finishes_a_wave():
    heads = MaskablePPO(EntityPolicy, AssignEnv(**SMALL), seed=0, n_steps=64).policy.heads()
    heads["situation"][-1][1][:] = 50, 100  # for keeping, and for waiting
    allocator = AssignAllocator(EntityScorer(heads), revise_every=None)
    wave = compare([allocator], SCENARIO, 1, workers=1, demand="fixed", n_tasks=5, max_steps=300).episodes[0]
    assert wave.measures["makespan"]


def test_a_stock_model_under_vec_normalize_runs_with_the_trajectory_of_its_env():
    envs = VecNormalize(make_vec_env("M2M/AssignTiny-v0", 2, seed=0, max_steps=15))
    model = MaskablePPO("MultiInputPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(128)
    env, truncated = gym.make(ASSIGN, max_steps=60, revise_every=None).unwrapped, False
    obs, info = env.reset(seed=0)
    while not truncated:
        action = model.predict(envs.normalize_obs(obs), deterministic=True, action_masks=env.action_masks())[
            0
        ]
        obs, _, _, truncated, info = env.step(action)
    results = compare([AssignAllocator(model, revise_every=None)], env.scenario, 1, workers=1)
    assert results.episodes[0].measures["completed"] == info["completed"] > 0


def test_a_saved_model_loads_and_its_export_keeps_the_cadence(tmp_path):
    briefly_trained("Assign", EntityPolicy, revise_every=None).save(tmp_path / "model")
    model = MaskablePPO.load(tmp_path / "model")
    export(model, tmp_path / "w.npz", revise_every=None)
    policies = [
        tmp_path / "w.npz",
        AssignAllocator(model, revise_every=None),
        f"{tmp_path / 'w.npz'},revise_every=1",
    ]
    exported, wrapped, other = (each.measures for each in compare(policies, SCENARIO, 1, workers=1).episodes)
    assert exported == wrapped != other

    header, arrays = read_archive(tmp_path / "w.npz", "m2m-weights", 3)
    write_archive(tmp_path / "w.npz", "m2m-weights", 3, header, arrays | {"cells_w1": np.zeros((3, 3))})
    with pytest.raises(InputError, match="damaged: layer cells_1"):
        m2m_policies.make(tmp_path / "w.npz")


@pytest.mark.parametrize(
    ("name", "network", "wrapper"),
    [("Dispatch", ScorerPolicy, DispatchAllocator), ("Assign", EntityPolicy, AssignAllocator)],
)
def test_weights_with_own_features_need_them_again(name, network, wrapper, tmp_path):
    model, path = briefly_trained(name, network, features=ages), tmp_path / "w.npz"
    export(model, path)
    policies = [f"{path},features={__name__}:ages", wrapper(model, features=ages)]
    exported, wrapped = (each.measures for each in compare(policies, SCENARIO, 1, workers=1).episodes)
    assert (exported, exported["completed"] > 5) == (wrapped, True)
    with pytest.raises(InputError, match="2 features of your own"):
        m2m_policies.make(path)
    with pytest.raises(InputError, match="but with features= they have"):
        measured(m2m_policies.make(path, features=lambda decision: decision.legal), scenario=SCENARIO)


def test_training_on_many_warehouses_learns_keeps_the_best_and_resumes(tmp_path):
    sampler = ScenarioSampler(SCENARIO, n_robots=[4, 6], density=[0.3, 0.6])
    options = {"env": "assign", "checkpoint_every": 4096, "validation": [SCENARIO], "revise_every": None}
    first = train(tmp_path, sampler, decisions=8192, **options)
    curve = train(tmp_path, sampler, decisions=16_384, **options)
    assert (curve[:3], curve[-1]["decisions"]) == (first, 16_384)
    best = max(curve, key=lambda point: point["score"])
    assert best["score"] > max(0.7, 1.2 * curve[0]["score"])
    assert read_archive(tmp_path / "weights.npz", "m2m-weights", 3)[0]["decisions"] == best["decisions"]
    for other, message in (({"env": "dispatch"}, "env='assign'"), ({"revise_every": 2}, "revise_every=None")):
        with pytest.raises(InputError, match=f"was made with {message}"):
            train(tmp_path, sampler, **options | other)
    with pytest.raises(InputError, match="was made with scenarios="):
        train(tmp_path, ScenarioSampler(SCENARIO, n_robots=[4, 6], density=[0.3, 0.7]), **options)


def test_dagger_comes_near_its_teacher(tmp_path):
    teacher = m2m_policies.make_allocator("nearest")
    curve = train(tmp_path, SCENARIO, decisions=1, env="assign", teacher=teacher, teacher_decisions=15_000)
    assert curve[0]["score"] > 0.85
