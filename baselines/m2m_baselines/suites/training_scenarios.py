"""Short episodes to train and validate on, and what each is judged by. None uses the benchmark's floors or seeds."""

import itertools
import math
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.nearest import NearestAllocator
from m2m_env.errors import gather_warnings
from m2m_env.grid.cells import INBOUND_STATIONS, OUTBOUND_STATIONS, CellKind
from m2m_env.planners.pbs import PbsPlanner
from m2m_env.sampler import sizes_of
from m2m_env.scenario import Scenario
from m2m_env.scenario_setup import load_layout
from m2m_env.sim.step import measure_waiting
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.state_view import LiveView

TRAINING_SEEDS, VALIDATION_SEEDS = 1_000_000, 900_000
"""The first seeds of episodes and of random floors. Both stay clear of those that `compare` and the benchmark use."""
_PAPER_LAYOUTS = ("restricted", "open-top", "open")
_LOAD = 0.85
_HANDLING = (0, 3, 6, 12)
_MOST_SITES, _MOST_POOL = 900, 300
_FULL_SHARE = 6
"""One in this many of a network's scenarios is a flow in a nearly full warehouse, which would otherwise be rare."""
_OLD_AGE, _AGE_PENALTY = 420, 2e-4


class Objective(Enum):
    THROUGHPUT = "throughput under the paper's rules"
    WAVE = "makespan of a wave"
    FLOW = "service time of a flow"


class TrainingScenario(NamedTuple):
    objective: Objective
    settings: dict[str, Any]


def play(
    case: TrainingScenario, allocator: BaseAllocator, seed: int, watch: Callable[[], None] = lambda: None
) -> float:
    """Play one episode, and return the logarithm of its objective, so that a difference of two is a ratio."""
    # Odd floors and poor weights give warnings, but the objective already reflects those.
    with gather_warnings():
        warehouse, planner = Warehouse(Scenario(**case.settings), seed), PbsPlanner()
        allocator.reset(seed)
        planner.reset(seed)
        scene, totals = LiveView(warehouse.state, warehouse.floor), warehouse.world.inventory.totals
        completed = waited = oldest = 0
        while not warehouse.is_over:
            jobs = allocator.allocate_in(scene)
            completed += warehouse.step(jobs, planner.plan_in(scene, jobs))
            backlog, age = measure_waiting(warehouse.world)
            waited, oldest = waited + backlog + totals["open"].item(), max(oldest, age)
            watch()
    if case.objective == Objective.FLOW:
        return -math.log(max(1, waited))
    penalty = _AGE_PENALTY * max(0, oldest - _OLD_AGE) if case.objective == Objective.THROUGHPUT else 0
    return math.log(max(1, completed) / warehouse.time) - penalty


def _draw_site(rng: np.random.Generator, floor: int) -> dict[str, Any]:
    """Draw the settings of a site. About half have a random floor, whose stations are shared if they are few."""
    site: dict[str, Any] = {"density": float(rng.choice([0.3, 0.45, 0.6, 0.9])), "demand": "fixed"}
    if rng.random() < 0.45:
        site |= {"layout": str(rng.choice(_PAPER_LAYOUTS)), "n_robots": int(rng.choice([20, 40, 40, 60]))}
    else:
        layout = load_layout(f"random-{floor}")
        stations = min(layout.count(*INBOUND_STATIONS), layout.count(*OUTBOUND_STATIONS))
        robots = int(
            np.clip(stations * rng.choice([0.5, 1, 2.5, 4]), 8, min(100, layout.count(CellKind.STORAGE) // 4))
        )
        site |= {"layout": layout.name, "n_robots": robots, "pool_size": max(120, 3 * robots)}
        site |= {
            "stations": "shared" if robots > stations else "claimed",
            "density": min(site["density"], 0.7),
        }
    extras: list[dict[str, Any]] = [
        {},
        {},
        {"sku_skew": 1.0},
        {"breakdown_rate": 0.002},
        {"pick_time": 3, "drop_time": 3},
    ]
    site |= extras[rng.integers(len(extras))]
    # Without slow stations, a learner finds that queues cost little, and leaves the far stations idle.
    if site.get("stations") == "shared" and (handling := int(rng.choice(_HANDLING))):
        site |= {"pick_time": int(rng.choice([0, handling])), "drop_time": handling}
    return site


def _draw_without_demand(seed: int) -> TrainingScenario:
    rng, objective = np.random.default_rng(seed), list(Objective)[seed % len(Objective)]
    if objective != Objective.THROUGHPUT:
        return TrainingScenario(objective, _draw_site(rng, seed))
    layout = str(rng.choice(_PAPER_LAYOUTS, p=[0.8, 0.1, 0.1]))
    return TrainingScenario(
        objective,
        {"layout": layout, "density": (0.3, 0.6, 0.9)[seed // len(Objective) % 3], "max_steps": 1200},
    )


def draw_training_scenario(seed: int) -> TrainingScenario:
    """The paper's rules, waves and flows come in turn. A flow's rate is 85% of what `nearest` can do there."""
    objective, site = _draw_without_demand(seed)
    return (
        TrainingScenario(objective, site)
        if objective == Objective.THROUGHPUT
        else _with_demand(objective, site, seed)
    )


def _draw_full_flow(seed: int) -> TrainingScenario:
    rng = np.random.default_rng(seed)
    site = {
        "layout": str(rng.choice(_PAPER_LAYOUTS)),
        "n_robots": int(rng.integers(25, 51)),
        "demand": "fixed",
    }
    return _with_demand(Objective.FLOW, site | {"density": float(rng.choice([0.85, 0.9, 0.92]))}, seed)


def _with_demand(objective: Objective, site: dict[str, Any], seed: int) -> TrainingScenario:
    steps = int(np.clip(36_000 / site["n_robots"], 400, 1500))
    flood = TrainingScenario(Objective.WAVE, site | {"release_rate": 100, "max_steps": steps})
    capacity = math.exp(play(flood, NearestAllocator(), seed))
    if objective == Objective.FLOW:
        return TrainingScenario(
            objective, site | {"arrivals": "poisson", "release_rate": _LOAD * capacity, "max_steps": steps}
        )
    tasks = math.ceil(capacity * steps)
    return TrainingScenario(
        objective, site | {"n_tasks": tasks, "release_rate": tasks, "max_steps": 2 * steps}
    )


def _is_small(seed: int) -> bool:
    sizes = sizes_of(Scenario(**_draw_without_demand(seed).settings))
    return sizes.sites <= _MOST_SITES and sizes.pool <= _MOST_POOL


def varied_scenarios(first_seed: int, count: int) -> list[Scenario]:
    """Scenarios for training a network. Observations are padded to the largest, so large ones are left out."""
    with gather_warnings():
        seeds = itertools.islice(filter(_is_small, itertools.count(first_seed)), count)
        draws = itertools.cycle([*[draw_training_scenario] * (_FULL_SHARE - 1), _draw_full_flow])
        return [Scenario(**draw(seed).settings) for seed, draw in zip(seeds, draws, strict=False)]
