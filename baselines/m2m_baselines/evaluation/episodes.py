"""Running one episode and measuring it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from m2m_baselines.evaluation.meter import Meter
from m2m_env.core.clock import work_clock
from m2m_env.core.codes import Observation
from m2m_env.envs.warehouse_env import WarehouseEnv
from m2m_env.protocols import Policy
from m2m_env.scenario import Scenario

Watcher = Callable[[Observation, dict[str, Any]], None]
"""Called with the observation and info after reset and after each step."""


@dataclass(frozen=True)
class Episode:
    """What one policy did on one scenario with one seed. docs/evaluation.md defines each measure."""

    policy: str
    scenario: str
    seed: int
    measures: dict[str, Any]  # the same on every run
    timing: dict[str, float | None]  # depends on the machine
    per_minute: list[int]  # tasks completed in each whole minute


def run_episode(
    policy: Policy, scenario: Scenario, seed: int, names: tuple[str, str], watch: Watcher | None = None
) -> Episode:
    """`names` are those of the policy and the scenario."""
    started = work_clock()
    env = WarehouseEnv(scenario)
    obs, info = env.reset(seed=seed)
    policy.reset(seed)
    meter = Meter(obs)
    terminated = truncated = False
    while True:
        if watch:
            watch(obs, info)
        if terminated or truncated:
            break
        obs, _, terminated, truncated, info = env.step(policy(obs))
        meter.add(obs, info)

    measures = meter.measures()
    measures["makespan"] = measures["steps"] if terminated else None
    fallbacks = getattr(getattr(policy, "planner", None), "fallbacks", None)
    measures["fallback_steps"] = int(fallbacks) if isinstance(fallbacks, int | np.integer) else None
    timing: dict[str, float | None] = {"cpu_seconds": work_clock() - started}
    for part in ("allocation", "planning"):
        seconds = getattr(policy, f"{part}_seconds", None)
        timing[f"{part}_ms"] = None if seconds is None else 1000 * seconds / measures["steps"]
    return Episode(*names, seed, measures, timing, meter.per_minute)
