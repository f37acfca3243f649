"""The scenarios of the benchmark, which stand in for scenario files. Papers cite them, so they never change."""

import os
from pathlib import Path
from typing import Any

from m2m_env.checks.values import check_choice

SUITE = "m2m-bench-1"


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
    """`rate` is 85% of what `nearest` can do; scripts/benchmarks/capacity.py measures that."""
    demand = {"demand": "fixed", "arrivals": "poisson", "release_rate": rate}
    return {
        "layout": layout,
        "n_robots": n_robots,
        "density": density,
        "max_steps": max_steps,
        **demand,
        **more,
    }


_FEW = {"stations": "shared", "pick_time": 4, "drop_time": 4}
_SETTINGS = {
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
SCENARIOS = {f"{SUITE}/{name}": settings for name, settings in _SETTINGS.items()}


def suite_name(source: object) -> str | None:
    """The benchmark scenario that `source` names, or None if it is anything else. A file of that name wins."""
    if not isinstance(source, str | os.PathLike):
        return None
    name = Path(source).as_posix()
    if not name.startswith("m2m-bench-") or Path(source).suffix or Path(source).is_file():
        return None
    check_choice("scenario", name, SCENARIOS)
    return name
