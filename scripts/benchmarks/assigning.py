"""Jobs settled a second with random legal actions, in Assign beside Dispatch, and what m2m-plus keeps through Assign.

The envs take turns. A job is settled when its destination is chosen; keeping a job, and waiting, do not count.
"""

import time
from statistics import fmean, median
from typing import Any

import gymnasium
import numpy as np

import m2m_policies
from m2m_baselines import evaluate

ROUNDS, BURST, SEEDS, STEPS = 31, 0.3, range(3), 3600
ENVS: dict[str, tuple[str, dict[str, Any]]] = {
    "Dispatch": ("M2M/Dispatch-v0", {}),
    "Assign": ("M2M/Assign-v0", {}),
    "Assign, revise_every=None": ("M2M/Assign-v0", {"revise_every": None}),
}


class Player:
    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self._env, self._rng = gymnasium.make(name, max_steps=10**8, **options), np.random.default_rng(0)
        self._info = self._env.reset(seed=0)[1]
        self.burst()

    def burst(self) -> float:
        started, jobs = time.perf_counter(), 0
        while (seconds := time.perf_counter() - started) < BURST:
            legal = self._info["action_mask"].nonzero()[0]
            action = legal[int(self._rng.random() * len(legal))]
            jobs += self._info["stage"] == 2 and action > 0 if "stage" in self._info else action < legal[-1]
            self._info = self._env.step(action)[4]
        return jobs / seconds


def throughput_through_assign(seed: int, queue: int) -> float:
    teacher = m2m_policies.make_allocator("m2m-plus")
    env = gymnasium.make("M2M/Assign-v0", max_steps=STEPS, revise_every=1, queue=queue, teacher=teacher)
    info, is_over = env.reset(seed=seed)[1], False
    while not is_over:
        *_, is_over, info = env.step(info["teacher_action"])
    return 60 * info["completed"] / STEPS


if __name__ == "__main__":
    players = [Player(*each) for each in ENVS.values()]
    speeds = np.array([[player.burst() for player in players] for _ in range(ROUNDS)])
    for label, column in zip(ENVS, speeds.T, strict=True):
        print(f"{label:26} {median(column):7,.0f} jobs/s  {median(column / speeds[:, 0]):.2f} of Dispatch")
    alone = fmean(evaluate("m2m-plus", seeds=SEEDS, max_steps=STEPS, workers=1).values("m2m-plus").values())
    for places in (1, 2):
        through = fmean(throughput_through_assign(seed, places) for seed in SEEDS)
        print(
            f"m2m-plus with queue={places}: {through:.1f} tasks/min, {through / alone:.1%} of its own {alone:.1f}"
        )
