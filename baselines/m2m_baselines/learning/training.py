"""MaskablePPO on Dispatch or Assign, from random weights or from a teacher's decisions."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import configure

from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_baselines.evaluation.folders import training_folder
from m2m_baselines.evaluation.provenance import describe, digest
from m2m_baselines.learning.entities import EntityPolicy
from m2m_baselines.learning.imitation import clone, dagger
from m2m_baselines.learning.run_folder import Curve, RunFolder
from m2m_baselines.learning.scorer import ScorerPolicy
from m2m_baselines.learning.vec_env import make_vec_env
from m2m_baselines.suites.benchmark.protocol import warn_if_reserved
from m2m_baselines.suites.training_scenarios import TRAINING_SEEDS
from m2m_baselines.suites.validation import Validation, cases_of, hold_out
from m2m_env.checks.values import check_choice, check_integer
from m2m_env.envs.assign.allocator import REVISE_EVERY
from m2m_env.envs.common.own_features import FeatureFunction
from m2m_env.errors import InputError
from m2m_env.protocols import Allocator
from m2m_env.sampler import Scenarios, ScenarioSampler, read_scenarios
from m2m_env.scenario import Scenario

_ROLLOUT, _CLASSROOMS = 4096, 96
_LEARNING_RATE = 2e-3
_AFTER_A_TEACHER = 0.025
"""After DAgger, PPO's learning rate is multiplied by this."""
_RECIPES: dict[str, tuple[str, Any, dict[str, Any]]] = {
    "dispatch": (
        "M2M/Dispatch-v0",
        ScorerPolicy,
        {"n_steps": 256, "n_epochs": 3, "gamma": 0.8, "gae_lambda": 0.7},
    ),
    "assign": (
        "M2M/Assign-v0",
        EntityPolicy,
        {"n_steps": 128, "n_epochs": 2, "gamma": 0.9, "gae_lambda": 0.7},
    ),
}
_NEWER_SETTINGS = (
    "log_words",
    "order_slots",
    "stock",
    "units_per_item",
    "due_in",
    "lines_per_order",
    "units_per_line",
    "battery_steps",
    "charge_steps",
    "n_chargers",
    "rescue_steps",
    "relocations",
    "load_profile",
    "sku_drift",
    "turn_time",
    "size_spread",
)
"""A sampler's digest leaves these out at their defaults, so that checkpoints from before they existed still fit."""


def _settings_of(source: Scenario | ScenarioSampler) -> dict[str, Any]:
    if isinstance(source, Scenario):
        return {**describe(source), "scenarios": None}
    extremes = [describe(scenario) for scenario in source.extremes()]
    for settings in extremes:
        for name in _NEWER_SETTINGS:
            if settings[name] == getattr(Scenario, name):
                del settings[name]
    return {"scenarios": digest(*extremes, *map(len, source.parts()[1].values()))}


def _split(scenario: Scenarios, validation: Scenarios) -> tuple[Scenario | ScenarioSampler, list[Scenario]]:
    """What to train on, and the cases to validate on."""
    source = read_scenarios(scenario)
    source, held_out = hold_out(source) if validation is None else (source, read_scenarios(validation))
    for part in [source] if held_out is source else [source, held_out]:
        for each in part.extremes() if isinstance(part, ScenarioSampler) else [part]:
            warn_if_reserved(each)
    return source, cases_of(held_out)


def _check_teaching(env: str, demonstrations: Any, teacher: Any, features: Any) -> None:
    if demonstrations is not None and (env != "dispatch" or features is not None):
        raise InputError(
            "demonstrations hold Dispatch's own features alone; with env='assign', give a teacher"
        )
    if teacher is not None and env != "assign":
        raise InputError("a teacher needs env='assign'; for Dispatch, record its Demonstrations")


def train(
    folder: str | os.PathLike[str],
    scenario: Scenarios = None,
    *,
    decisions: int = 300_000,
    seed: int = 0,
    demonstrations: Demonstrations | None = None,
    checkpoint_every: int = 50_000,
    validation_steps: int = 1_200,
    progress: Callable[[int, int], None] | None = None,
    env: str = "dispatch",
    validation: Scenarios = None,
    features: FeatureFunction | None = None,
    revise_every: int | None = REVISE_EVERY,
    teacher: Allocator | None = None,
    teacher_decisions: int = 20_000,
) -> Curve:
    """Train an allocator as `m2m train` does, or go on from a checkpoint. Returns the learning curve.

    Args:
        folder: It gets weights.npz, which did best in validation, last.npz, checkpoint.npz, curve.png and
            TensorBoard's logs.
        scenario: Anything that an env takes as its scenario.
        decisions: How many decisions to train on, in all.
        seed: The training seed.
        demonstrations: In Dispatch, decisions to imitate first.
        checkpoint_every: The decisions between checkpoints, at each of which the network is validated.
        validation_steps: The length of each validation episode.
        progress: A function that is called with the decisions made and their total.
        env: `"dispatch"` or `"assign"`.
        validation: The scenarios to validate on. None holds out a fifth of the layouts or files, or else only seeds.
        features: A function of your own features, as the envs take it.
        revise_every: In Assign, the steps between revisions, or None for never.
        teacher: In Assign, an allocator to imitate first, by DAgger.
        teacher_decisions: How many lessons to ask of the teacher.
    """
    decisions = check_integer("decisions", decisions, 1)
    checkpoint_every = check_integer("checkpoint_every", checkpoint_every, 1)
    seed, out = check_integer("seed", seed, 0, 1_000_000), Path(folder)
    validation_steps = check_integer("validation_steps", validation_steps, 1)
    check_choice("env", env, _RECIPES)
    _check_teaching(env, demonstrations, teacher, features)
    teacher_decisions = check_integer("teacher_decisions", teacher_decisions, 1)
    source, cases = _split(scenario, validation)

    env_id, network, recipe = _RECIPES[env]
    own = {} if features is None else {"features": features}
    turn_options: dict[str, Any] = {"revise_every": revise_every} if env == "assign" else {}
    options = {"scenario": source, "threads": 1, **own, **turn_options}
    envs = make_vec_env(env_id, _ROLLOUT // recipe["n_steps"], **options)
    rate = _LEARNING_RATE * (_AFTER_A_TEACHER if teacher else 1)
    model = MaskablePPO(network, envs, rate, seed=seed, batch_size=512, ent_coef=0.0, device="cpu", **recipe)
    # Checkpoints of Dispatch name no env, so that those from before Assign existed still fit.
    settings = {
        "env": None if env == "dispatch" else env,
        **_settings_of(source),
        "seed": seed,
        **turn_options,
    }
    report = progress or (lambda done, total: None)

    with training_folder(out), _one_thread():
        run, validate = RunFolder(out, model, settings, turn_options), Validation(cases, validation_steps)
        model.set_logger(configure(str(out / "tensorboard"), ["tensorboard"]))
        with contextlib.closing(model.logger):
            if not run.curve:
                if demonstrations is not None:
                    clone(model.policy, demonstrations)
                if teacher is not None:
                    lessons = gym.make_vec(
                        env_id, _CLASSROOMS, teacher=teacher, autoreset_mode="SameStep", **options
                    )
                    dagger(model.policy, lessons, teacher_decisions, 2 * TRAINING_SEEDS + 1000 * seed, report)
                run.save(validate, own)
            envs.seed(TRAINING_SEEDS + 1000 * seed + model.num_timesteps)
            while model.num_timesteps < decisions:
                model.lr_schedule = lambda _: rate * max(0.05, 1 - model.num_timesteps / decisions)
                model.learn(_ROLLOUT, reset_num_timesteps=False)
                report(min(model.num_timesteps, decisions), decisions)
                if model.num_timesteps >= min(run.curve[-1]["decisions"] + checkpoint_every, decisions):
                    run.save(validate, own)
    return run.curve


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """Run torch on one thread, since the network is too small to gain from more."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
