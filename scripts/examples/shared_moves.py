"""Train one policy that all robots share to drive, and compare it with random legal moves on unseen seeds."""

import argparse
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib import MaskablePPO

from m2m_baselines.learning import make_vec_env

ENV = "M2M/FleetTiny-v0"


def tasks_per_episode(act: Callable[[Any, Any], Any]) -> list[float]:
    env: Any = gym.make(ENV, control="moves").unwrapped
    totals = []
    for seed in range(10):
        (obs, _), total, truncated = env.reset(seed=seed), 0.0, False
        while not truncated:
            obs, reward, _, truncated, _ = env.step(act(obs, env.action_masks().reshape(len(obs), -1)))
            total += reward
        totals.append(total)
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100_000, help="robot steps to train on")
    torch.set_num_threads(1)
    envs = make_vec_env(ENV, 8, control="moves", progress_reward=0.1)
    model = MaskablePPO(
        "MlpPolicy", envs, 1e-3, n_steps=64, batch_size=256, n_epochs=4, gamma=0.9, seed=1_000_000
    )
    model.learn(parser.parse_args().steps)
    rng = np.random.default_rng(0)
    actors: dict[str, Callable[[Any, Any], Any]] = {
        "random legal moves": lambda obs, masks: (rng.random(masks.shape) * masks).argmax(axis=1),
        "shared policy": lambda obs, masks: model.predict(obs, action_masks=masks)[0],
    }
    for name, act in actors.items():
        totals = tasks_per_episode(act)
        print(f"{name}: {np.mean(totals):.1f} tasks an episode, from {min(totals):.0f} to {max(totals):.0f}")


if __name__ == "__main__":
    main()
