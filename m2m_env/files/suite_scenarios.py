"""The scenarios of the benchmark, which stand in for scenario files. Papers cite them, so they never change."""

import os
from pathlib import Path
from typing import Any

from m2m_env.checks.values import check_choice

BENCH_1, BENCH_2 = "m2m-bench-1", "m2m-bench-2"


def _wave(
    layout: str, n_robots: int, density: float, n_tasks: int, max_steps: int, **more: Any
) -> dict[str, Any]:
    """A scenario in which every task arrives at step 0."""
    demand = {"demand": "fixed", "n_tasks": n_tasks, "release_rate": n_tasks}
    return {
        "layout": layout,
        "n_robots": n_robots,
        "density": density,
        "max_steps": max_steps,
        **demand,
        **more,
    }


def _flow(
    layout: str, n_robots: int, density: float, rate: float, max_steps: int, **more: Any
) -> dict[str, Any]:
    """`rate` is a set share of what `nearest` can do; scripts/benchmarks/capacity.py measures that."""
    demand = {"demand": "fixed", "arrivals": "poisson", "release_rate": rate}
    return {
        "layout": layout,
        "n_robots": n_robots,
        "density": density,
        "max_steps": max_steps,
        **demand,
        **more,
    }


def _orders(layout: str, n_robots: int, rate: float, max_steps: int, **more: Any) -> dict[str, Any]:
    """A flow of orders for totes, with the values that are typical of RAWSim-O. `rate` counts lines."""
    usual = {"order_slots": 12, "units_per_item": 10, "n_skus": 100, "drop_time": 3, "due_in": 600}
    return _flow(layout, n_robots, 0.7, rate, max_steps, **usual | more)


def _site(layout: str, n_robots: int, rate: float, max_steps: int, **more: Any) -> dict[str, Any]:
    """Orders with turning, batteries, two peaks, drifting popularity, and stock that may be moved."""
    rules = {"turn_time": 1, "battery_steps": 900, "relocations": 6}
    demand = {"load_profile": (0.6, 1.4, 1.0, 0.6, 1.4, 1.0), "n_skus": 20}
    demand |= {"sku_skew": 0.7, "sku_drift": max_steps // 2}
    return _orders(layout, n_robots, rate, max_steps, **rules | demand | more)


_FEW = {"stations": "shared", "pick_time": 4, "drop_time": 4}
_FIRST = {
    "wave-restricted": _wave("restricted", 40, 0.3, 3000, 12_000),
    "wave-dense": _wave("open-top", 40, 0.9, 2400, 12_000),
    "wave-breakdowns": _wave("open", 60, 0.6, 2400, 12_000, breakdown_rate=0.002),
    "wave-10-robots": _wave("random-800015", 10, 0.5, 1000, 12_000, sku_skew=1.0),
    "wave-few-stations": _wave("random-800002", 24, 0.6, 1200, 12_000, **_FEW),
    "wave-200-robots": _wave("random-800013", 200, 0.5, 3000, 6000, stations="shared", pool_size=400),
    "flow-dense": _flow("restricted", 40, 0.9, 1.74, 2400),
    "flow-skewed": _flow("open", 40, 0.6, 2.19, 2400, sku_skew=1.0),
    "flow-handling": _flow("open-top", 40, 0.3, 1.34, 2400, pick_time=5, drop_time=5),
    "flow-breakdowns": _flow("random-800014", 30, 0.5, 1.46, 2400, breakdown_rate=0.002),
    "flow-few-stations": _flow("random-800018", 12, 0.6, 0.327, 4800, **_FEW),
    "flow-100-robots": _flow("random-800005", 100, 0.4, 6.71, 900, stations="shared", pool_size=300),
}

_SHARED = {"stations": "shared"}
_RETAIL = {
    "lines_per_order": 22.7,
    "units_per_line": 8.8,
    "size_spread": 1.5,
    "load_profile": tuple(round(orders / 13.6, 2) for orders in (10, 14, 11, 20, 19, 10, 22, 20, 8, 2)),
    "n_skus": 1348,
    "sku_skew": 0.5,
}
"""The statistics of 1 December 2010 in the UCI Online Retail data (Daqing Chen). The profile is its orders by hour."""
_SECOND = {
    "wave-claimed": _wave("random-800555", 30, 0.5, 2000, 12_000),
    "wave-dense": _wave("random-800566", 25, 0.9, 2000, 12_000, **_SHARED),
    "wave-few-stations": _wave("random-800549", 14, 0.6, 900, 12_000, **_FEW),
    "wave-200-robots": _wave("random-800510", 200, 0.5, 3000, 6000, **_SHARED, pool_size=400),
    "flow-dense": _flow("random-800567", 30, 0.9, 1.17, 2400),
    "flow-skewed": _flow(
        "random-800540", 30, 0.6, 0.488, 2400, **_SHARED, sku_skew=1.0, pick_time=2, drop_time=2
    ),
    "flow-breakdowns": _flow("random-800507", 30, 0.5, 1.49, 2400, **_SHARED, breakdown_rate=0.002),
    "flow-many-skus": _flow("random-800912", 60, 0.6, 1.88, 1800, **_SHARED, n_skus=1000, pool_size=200),
    "orders-totes": _orders("random-800514", 20, 0.302, 3600),
    "orders-few-slots": _orders(
        "random-800575", 16, 0.202, 3600, order_slots=2, lines_per_order=4, drop_time=5
    ),
    "orders-popular": _orders(
        "random-800560", 40, 0.722, 2400, sku_skew=1.0, units_per_item=20, pool_size=200
    ),
    "orders-retail": _orders("random-800538", 50, 0.128, 18_000, **_RETAIL, units_per_item=50, pool_size=700),
    "site-small": _site("random-800529", 12, 0.11, 4800),
    "site-racks": _site("random-800519", 24, 0.21, 4800, n_skus=30, sku_skew=0.6),
    "site-breakdowns": _site("random-800553", 20, 0.165, 4800, breakdown_rate=0.001, turn_time=2),
    "site-120-robots": _site("random-800526", 120, 1.05, 1800, battery_steps=600, pool_size=360),
}
SUITES = {
    suite: {f"{suite}/{name}": settings for name, settings in table.items()}
    for suite, table in ((BENCH_1, _FIRST), (BENCH_2, _SECOND))
}
SCENARIOS = SUITES[BENCH_1] | SUITES[BENCH_2]


def policy_seed(scenario: str, seed: int) -> int:
    """The seed that a policy gets. In m2m-bench-2 it is 0, since the episode's own would give away its future."""
    return 0 if scenario in SUITES[BENCH_2] else seed


def suite_name(source: object) -> str | None:
    """The benchmark scenario that `source` names, or None if it is anything else. A file of that name wins."""
    if not isinstance(source, str | os.PathLike):
        return None
    name = Path(source).as_posix()
    if not name.startswith("m2m-bench-") or Path(source).suffix or Path(source).is_file():
        return None
    check_choice("scenario", name, SCENARIOS)
    return name
