"""MaskablePPO on Dispatch, from random weights or from an expert's demonstrations."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import configure

from m2m_baselines.evaluation.demonstrations import Demonstrations
from m2m_baselines.evaluation.provenance import describe
from m2m_baselines.learning.checkpoints import load_checkpoint, save_checkpoint
from m2m_baselines.learning.scorer import ScorerPolicy, export
from m2m_baselines.learning.vec_env import make_vec_env
from m2m_baselines.reports.comparison import evaluate
from m2m_baselines.reports.plots import learning_curve_png
from m2m_baselines.suites.benchmark import warn_if_reserved
from m2m_env.errors import InputError, check_integer, gather_warnings
from m2m_env.files.outputs import check_writable, write_atomically
from m2m_env.offers.rounds import legal_actions
from m2m_env.scenario import Scenario, ScenarioLike

TRAINING_SEEDS = 1_000_000
VALIDATION_SEEDS = (900_000, 900_001)
"""Both stay clear of the seeds that `compare` and the benchmark use."""

_WAREHOUSES, _ROLLOUT = 16, 256
_LEARNING_RATE = 2e-3
_PPO = {"batch_size": 512, "n_epochs": 3, "gamma": 0.8, "gae_lambda": 0.7, "ent_coef": 0.0, "device": "cpu"}
Curve = list[dict[str, float]]


def train(
    folder: str | os.PathLike[str],
    scenario: ScenarioLike = None,
    *,
    decisions: int = 300_000,
    seed: int = 0,
    demonstrations: Demonstrations | None = None,
    checkpoint_every: int = 50_000,
    validation_steps: int = 1_200,
    progress: Callable[[int, int], None] | None = None,
) -> Curve:
    """Train an allocator, or go on from the checkpoint in `folder`. Returns the learning curve.

    The folder gets weights.npz, checkpoint.npz, curve.png and TensorBoard's logs.
    """
    decisions = check_integer("decisions", decisions, 1)
    checkpoint_every = check_integer("checkpoint_every", checkpoint_every, 1)
    seed = check_integer("seed", seed, 0, 1_000_000)
    out, chosen = Path(folder), Scenario.of(scenario)
    validation = Scenario.of(chosen, max_steps=validation_steps)
    warn_if_reserved(chosen)
    check_writable(out / "weights.npz")
    settings = {**describe(chosen), "seed": seed}

    env = make_vec_env("M2M/Dispatch-v0", _WAREHOUSES, scenario=chosen)
    model = MaskablePPO(ScorerPolicy, env, _LEARNING_RATE, _ROLLOUT, seed=seed, **_PPO)  # type: ignore[arg-type]
    curve: Curve = []
    if (out / "checkpoint.npz").exists():
        curve = load_checkpoint(out / "checkpoint.npz", model, settings)
    elif demonstrations is not None:
        clone(model.policy, demonstrations)
    env.seed(TRAINING_SEEDS + 1000 * seed + model.num_timesteps)
    model.set_logger(configure(str(out / "tensorboard"), ["tensorboard"]))
    started = time.monotonic() - (curve[-1]["seconds"] if curve else 0)
    references = {name: _validate(name, validation)["throughput"] for name in ("m2m", "nearest")}

    def checkpoint() -> None:
        export(model, out / "weights.npz", decisions=model.num_timesteps, settings=settings)
        scores = _validate(out / "weights.npz", validation)
        curve.append({"decisions": model.num_timesteps, "seconds": time.monotonic() - started, **scores})
        for name, value in scores.items():
            model.logger.record(f"validation/{name}", value)
        model.logger.dump(model.num_timesteps)
        save_checkpoint(out / "checkpoint.npz", model, settings, curve)
        write_atomically(out / "curve.png", learning_curve_png(curve, references))

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # the network is too small to gain from more
    try:
        if not curve:
            checkpoint()
        while model.num_timesteps < decisions:
            model.lr_schedule = lambda _: _LEARNING_RATE * max(0.05, 1 - model.num_timesteps / decisions)
            model.learn(_WAREHOUSES * _ROLLOUT, reset_num_timesteps=False)
            if progress:
                progress(min(model.num_timesteps, decisions), decisions)
            if model.num_timesteps >= min(curve[-1]["decisions"] + checkpoint_every, decisions):
                checkpoint()
    finally:
        torch.set_num_threads(threads)
        model.logger.close()
    return curve


def _validate(policy: str | Path, scenario: Scenario) -> dict[str, float]:
    # An untrained policy often leaves work undone, and the curve shows that already.
    with gather_warnings():
        results = evaluate(policy, scenario, VALIDATION_SEEDS, workers=1)
    if results.failures:
        raise InputError(f"validation failed: {results.failures[0].error}")
    runs = [episode.measures for episode in results.episodes]
    return {
        "throughput": float(np.mean([run["throughput"] for run in runs])),
        "oldest_task_age": max(run["oldest_task_age"] for run in runs),
    }


def clone(policy: Any, demonstrations: Demonstrations, epochs: int = 15) -> None:
    """Behaviour cloning: make the expert's actions likely."""
    if len(demonstrations.actions) == 0:
        raise InputError("there is nothing to clone: none of the expert's jobs was among the candidates")
    observations = torch.tensor(demonstrations.observations)
    actions = torch.tensor(demonstrations.actions).long()
    masks = torch.tensor(legal_actions(demonstrations.observations))
    optimizer = torch.optim.Adam(policy.parameters(), lr=3e-3)
    for _ in range(epochs):
        for batch in torch.randperm(len(actions)).split(256):
            loss = -policy.get_distribution(observations[batch], masks[batch]).log_prob(actions[batch]).mean()
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
