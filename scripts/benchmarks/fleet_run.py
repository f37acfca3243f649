"""One refereed episode for large_fleets.py, which gives its settings as JSON."""

import json
import resource
import sys
import time
import warnings
from typing import Any

import numpy as np

import m2m_env
import m2m_policies
from fleet_referee import check_step


class Dealer:
    """Gives each free robot the next task of the file, wherever that is. So the goals owe nothing to an allocator."""

    def reset(self, seed: int | None = None) -> None:
        """It has no state."""

    def allocate(self, obs: Any) -> Any:
        jobs = obs["allocation"].copy()
        free = np.setdiff1d(np.arange(len(obs["task_id"])), jobs[:, 0, 0])
        tasks = free[obs["task_id"][free].argsort()]
        jobs[jobs[:, 0, 0] < 0, 0] = np.column_stack(
            [tasks, obs["task_start"][tasks], obs["task_destination"][tasks]]
        )
        return jobs


def even_costs(grid: Any, robots: int) -> Any:
    return np.ones((*grid.shape, 5))


def crisscross_costs(grid: Any, robots: int) -> Any:
    """Rows run east and west in turn, and columns north and south. Going against them costs double."""
    costs, move = even_costs(grid, robots), m2m_env.Move
    costs[::2, :, move.LEFT] = costs[1::2, :, move.RIGHT] = costs[:, ::2, move.DOWN] = costs[
        :, 1::2, move.UP
    ] = 2
    return costs


def run(
    allocator: str,
    planner: str,
    steps: int,
    settings: Any,
    seed: int = 0,
    warm_up: int = 1,
    costs: str | None = None,
) -> dict[str, float]:
    """The time is that of the policy and the environment, after `warm_up` steps."""
    options = {"costs": {"even": even_costs, "crisscross": crisscross_costs}[costs]} if costs else {}
    chooser = Dealer() if allocator == "dealer" else m2m_policies.make_allocator(allocator)
    policy, env = (
        m2m_policies.Expert(chooser, m2m_env.make_planner(planner, **options)),
        m2m_env.WarehouseEnv(**settings),
    )
    (obs, _), goals, tasks, seconds = env.reset(seed=seed), 0, 0.0, 0.0
    policy.reset(seed)
    for step in range(steps):
        started = time.process_time()
        after, reward, *_, info = env.step(action := policy(obs))
        seconds += (time.process_time() - started) * (step >= warm_up)
        if info["blocked"].any() or info["rejected_jobs"]:
            raise AssertionError(f"a move was blocked or a job rejected at step {step}")
        obs, goals, tasks = after, goals + check_step(obs, action, after, reward), tasks + reward
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "goals": goals / steps,
        "tasks": tasks / steps,
        "ms": 1000 * seconds / (steps - warm_up),
        "GB": peak / 1e9,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", m2m_env.InputWarning)
    print(json.dumps(run(**json.loads(sys.argv[1]))))
