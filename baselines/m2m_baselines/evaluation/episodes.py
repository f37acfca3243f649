"""Running one episode and measuring it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from m2m_baselines.metrics.batteries import BatteryMetrics
from m2m_baselines.metrics.bottleneck import Bottleneck
from m2m_baselines.metrics.compute import ComputeMeter
from m2m_baselines.metrics.demand import DemandMetrics
from m2m_baselines.metrics.diagnostics import Diagnostics, check_density
from m2m_baselines.metrics.episode_metrics import EpisodeMetrics
from m2m_baselines.metrics.orders import OrderMetrics
from m2m_baselines.metrics.tails import service_time_tail
from m2m_baselines.metrics.utilisation import Utilisation
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.errors import gather_warnings
from m2m_env.features import check_support
from m2m_env.files.suite_scenarios import policy_seed
from m2m_env.protocols import Policy
from m2m_env.scenario import Scenario
from m2m_env.state.codes import Observation
from m2m_env.state.state_view import LiveView
from m2m_policies.classic.policy import ClassicPolicy

Watcher = Callable[[Observation, dict[str, Any]], None]
"""Called with the observation and info after reset and after each step."""


@dataclass(frozen=True)
class Episode:
    """What one policy did on one scenario with one seed. The manual's page on comparing policies defines each measure.

    Args:
        policy: The policy's label.
        scenario: The scenario's label.
        seed: The episode's seed.
        measures: The figures that are the same on every run, such as `throughput`.
        timing: The figures that depend on the machine, such as `cpu_seconds`.
        per_minute: The tasks completed in each whole minute.
        warnings: What makes the figures doubtful, such as a jam.
        limit: What held throughput back: arrivals, pool, stations, empty cells, chargers, traffic or robots.
        advice: The evidence for that, and the setting to change.
        plans_itself: Whether the policy was a function that returned its own moves, so that no planner drove it.
    """

    policy: str
    scenario: str
    seed: int
    measures: dict[str, Any]  # the same on every run
    timing: dict[str, float | None]  # depends on the machine
    per_minute: list[int]  # tasks completed in each whole minute
    warnings: list[str] = field(default_factory=list)  # a jam, work left undone, a density that was not held
    limit: str = ""  # empty in older results
    advice: str = ""  # the evidence for that, and the setting to change
    plans_itself: bool = False


def check_fit(policy: Policy, scenario: Scenario) -> None:
    """Refuse a scenario before the run if the policy, its allocator or its planner cannot handle it."""
    if isinstance(policy, ClassicPolicy):
        policy.check(scenario)
    check_support(
        scenario.setup.features, getattr(policy, "allocator", None), getattr(policy, "planner", None)
    )


def run_episode(
    policy: Policy,
    scenario: Scenario,
    seed: int,
    names: tuple[str, str],
    watch: Watcher | None = None,
    env: WarehouseEnv | None = None,
    meter: ComputeMeter | None = None,
) -> Episode:
    """Play and measure one episode. Our warnings are kept in the result, and not shown.

    `names` are the labels of the policy and the scenario. Pass an `env` of that scenario if something follows it,
    and a `meter` if that has timed the building of the policy.
    """
    check_fit(policy, scenario)
    with gather_warnings() as messages:
        episode = _measure(policy, env or WarehouseEnv(scenario), seed, names, watch, meter or ComputeMeter())
    return dataclasses.replace(episode, warnings=list(dict.fromkeys(messages)))


def _measure(
    policy: Policy,
    env: WarehouseEnv,
    seed: int,
    names: tuple[str, str],
    watch: Watcher | None,
    meter: ComputeMeter,
) -> Episode:
    obs, info = env.reset(seed=seed)
    meter.call(policy.reset, policy_seed(names[1], seed))
    scenario, warehouse = env.scenario, env._episodes.warehouse
    state, floor = warehouse.state, warehouse.floor
    metrics, utilisation, demand = (
        EpisodeMetrics(state, floor),
        Utilisation(state, floor),
        DemandMetrics(scenario),
    )
    may_hold_back = getattr(getattr(policy, "allocator", None), "_may_hold_back", False)
    diagnostics = Diagnostics(obs, LiveView(state, floor), may_hold_back)
    bottleneck = Bottleneck(scenario, state, floor.sites)
    demand.add(warehouse.events)
    orders = OrderMetrics(warehouse.events) if scenario.order_slots else None
    batteries = BatteryMetrics(state) if scenario.battery_steps else None
    warehouse.log_events()
    terminated = truncated = False
    while True:
        if watch:
            watch(obs, info)
        if terminated or truncated:
            break
        obs, completed, terminated, truncated, info = env.step(meter.decide(policy, obs))
        events = warehouse.events
        metrics.add(state, events, info)
        diagnostics.add(obs, completed)
        utilisation.add(state, events)
        demand.add(events)
        if orders and len(events):
            orders.add(events)
        if batteries:
            batteries.add(state, events)
        bottleneck.add(info, utilisation)

    diagnostics.report()
    measures = metrics.measures()
    check_density(scenario, measures["mean_density"])
    measures["makespan"] = measures["steps"] if terminated else None
    fallbacks = getattr(getattr(policy, "planner", None), "fallbacks", None)
    measures["fallback_steps"] = int(fallbacks) if isinstance(fallbacks, int | np.integer) else None
    measures |= demand.measures(warehouse, info["backlog"], orders.inherited_steps() if orders else 0)
    measures["service_time_tail"] = service_time_tail(metrics.service_times, warehouse, info["backlog"])
    measures |= utilisation.measures()
    measures |= orders.measures(warehouse.time, warehouse.list_backlog()) if orders else {}
    measures |= batteries.measures() if batteries else {}
    timing = meter.timing()
    for part in ("allocation", "planning", "allocation_wall", "planning_wall"):
        seconds = getattr(policy, f"{part}_seconds", None)
        timing[f"{part}_ms"] = None if seconds is None else 1000 * seconds / measures["steps"]
    limit, advice = bottleneck.verdict(measures)
    plans_itself = getattr(policy, "plans_itself", False) is True
    return Episode(*names, seed, measures, timing, metrics.per_minute, [], limit, advice, plans_itself)
