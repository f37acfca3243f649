"""Show that fresh seeds expose a policy that has memorised the public episodes of m2m-bench-2."""

import argparse
import hashlib
from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

import m2m_policies
from m2m_baselines import Tables, benchmark
from m2m_baselines.evaluation.episodes import run_episode
from m2m_baselines.suites.benchmark.protocol import SEEDS, suite_scenarios
from m2m_env import Floor, WarehouseEnv
from m2m_env.files.suite_scenarios import BENCH_2
from m2m_env.jit.arrays import Ints
from m2m_env.state.codes import Allocation, Observation

HONEST = "lns-pbs"
_AHEAD = 30  # steps


def fingerprint(obs: Observation) -> str:
    return hashlib.sha256(obs["items"].tobytes() + obs["robot_cell"].tobytes()).hexdigest()


def memorise(scenarios: Iterable[str], seeds: Iterable[int]) -> dict[str, Ints]:
    """For each episode's first observation, when its inbound tasks arrived and where they started."""
    memory = {}
    for name, seed in ((name, seed) for name in scenarios for seed in seeds):
        tables = Tables(env := WarehouseEnv(name))
        first = fingerprint(env.reset(seed=seed)[0])
        run_episode(m2m_policies.make(HONEST), env.scenario, seed, ("", name), env=env)
        rows = zip(*(tables.tasks[column] for column in ("kind", "arrived", "start")), strict=True)
        memory[first] = np.array([row[1:] for row in rows if row[0] == "inbound" and row[2] is not None])
    return memory


class Memoriser:
    """It breaks the protocol: in an episode that it knows, its idle robots drive to the coming tasks."""

    def __init__(self, memory: dict[str, Ints]) -> None:
        self.memory, self.honest = memory, m2m_policies.make_allocator(HONEST)

    def reset(self, seed: int | None = None) -> None:
        self.honest.reset(seed)

    def allocate(self, obs: Observation) -> Allocation:
        if obs["time"][0] == 0:
            self.future = self.memory.get(fingerprint(obs), np.zeros((0, 2), int))
        return self.honest.allocate(obs)

    def idle_goals(self, obs: Observation, allocation: Allocation) -> Ints:
        goals, idle = np.full(len(allocation), -1), np.flatnonzero(allocation[:, 0, 0] < 0)
        wait = self.future[:, 0] - obs["time"][0]
        starts = self.future[(wait > 0) & (wait <= _AHEAD), 1][: len(idle)]
        if len(starts):
            robots, tasks = linear_sum_assignment(
                Floor.of(obs["grid"]).distance(obs["robot_cell"][idle, None], starts)
            )
            goals[idle[robots]] = starts[tasks]
        return goals


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", help="a folder for the report")
    out = parser.parse_args().out
    cheat = Memoriser(memorise(suite_scenarios(BENCH_2, None, "flows"), SEEDS[BENCH_2]))
    board = benchmark({"memoriser": cheat, HONEST: HONEST}, suite=BENCH_2, tracks="flows", fresh_seeds=True)
    print(board)
    if out:
        board.save(out)
