"""Does wSKU spread stock? The mean steps from a stored item to the nearest other of its SKU, paired by seed."""

from typing import Any

import numpy as np

import m2m_policies
from m2m_baselines.evaluation.episodes import run_episode
from m2m_baselines.evaluation.statistics import summarise
from m2m_env import CellKind, Floor, Scenario
from m2m_env.state.codes import Observation


def mean_spacing(policy: str, seed: int, steps: int) -> float:
    gaps = []

    def watch(obs: Observation, info: dict[str, Any]) -> None:
        if obs["time"][0] >= 500 and obs["time"][0] % 25 == 0:
            cells = np.flatnonzero((obs["items"] >= 0) & (obs["grid"] == CellKind.STORAGE))
            skus = obs["items"].ravel()[cells]
            same = (skus[:, None] == skus) & ~np.eye(len(cells), dtype=bool)
            nearest = np.where(same, Floor.of(obs["grid"]).distance(cells[:, None], cells), np.inf).min(
                axis=1
            )
            gaps.append(nearest[nearest < np.inf].mean())

    run_episode(m2m_policies.make(policy), Scenario(max_steps=steps), seed, (policy, ""), watch)
    return float(np.mean(gaps))


if __name__ == "__main__":
    plain, spread = (
        np.array([mean_spacing(name, seed, 3600) for seed in range(5)]) for name in ("m2m", "m2m-wsku")
    )
    print(
        f"m2m {plain.mean():.1f}, m2m-wsku {spread.mean():.1f}, difference {summarise(list(spread - plain))}"
    )
