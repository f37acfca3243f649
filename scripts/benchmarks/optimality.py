"""How far M2M's greedy allocation and its search are from the optimum, in single states. It prints Markdown."""

import argparse
import statistics
import time

import numpy as np

from m2m_env import Floor, WarehouseEnv
from m2m_env.state.codes import Allocation, Observation
from m2m_policies import make_allocator
from table import markdown

SIZES = ((2, 4), (3, 6), (5, 10), (8, 16))  # robots and tasks
BUDGETS = {"greedy alone": 0, "10 iterations (the default)": 10, "1,000 iterations": 1000}
IDLE_PENALTY = 5


def worth(obs: Observation, jobs: Allocation) -> tuple[int, int]:
    """M2M's objective: the number of jobs, and then the steps of all queues and the penalty of idle robots."""
    floor, cost = Floor.of(obs["grid"]), 0
    for cell, queue in zip(obs["robot_cell"], jobs, strict=True):
        stops = np.r_[cell, queue[queue[:, 0] >= 0, 1:].ravel()]
        cost += int(floor.distance(stops[:-1], stops[1:]).sum()) if len(stops) > 1 else IDLE_PENALTY
    return int((jobs[..., 0] >= 0).sum()), cost


def measure(robots: int, tasks: int, seeds: int) -> list[str]:
    env = WarehouseEnv(
        layout="restricted-17x12", n_robots=robots, pool_size=tasks, release_rate=10 * tasks, n_skus=8
    )
    gaps: dict[str, list[float]] = {name: [] for name in BUDGETS}
    seconds = []
    for seed in range(seeds):
        obs, exact = env.reset(seed=seed)[0], make_allocator("exact", time_limit=600)
        started = time.process_time()
        most, least = worth(obs, exact.allocate(obs))
        seconds.append(time.process_time() - started)
        assert getattr(exact, "is_optimal", False), f"no optimum was proved for seed {seed}"
        for name, iterations in BUDGETS.items():
            m2m = make_allocator("m2m", iterations=iterations)
            m2m.reset(seed)
            count, cost = worth(obs, m2m.allocate(obs))
            assert count == most, (
                f"M2M assigned {count} of {most} tasks on seed {seed}, so its cost says nothing"
            )
            assert cost >= least
            gaps[name].append(cost / least - 1)
    cells = [f"{statistics.fmean(some):.1%} ({max(some):.0%}; {some.count(0)})" for some in gaps.values()]
    return [f"{robots}, {tasks}", *cells, f"{statistics.median(seconds):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    seeds = parser.parse_args().seeds
    print("Mean cost above the optimum (the worst; the number of seeds on which it is optimal):")
    header = ["robots, tasks", *BUDGETS, "median seconds of `exact`"]
    print(markdown([header, *(measure(*size, seeds) for size in SIZES)]))


if __name__ == "__main__":
    main()
