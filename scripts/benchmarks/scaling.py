"""One episode a row, seed 0, each in a fresh process. The pool is 3 tasks a robot and a tenth of the fleet's
number arrives each step, unless the row says otherwise. A step's CPU time covers the policy and the environment.
The longest trip is the most steps that any robot spent on one goal; read it against the size of the map.
Peak memory never reads below the benchmark's own. By default a job claims its station for the whole trip, so on a map
with few stations a very large fleet stands idle and completes less.
The second table runs order logs of one item every two seconds to their end."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from table import Table


def run(*arguments: object) -> dict[str, Any]:
    command = [sys.executable, "-W", "ignore", "-m", "m2m_cli", "run", "--json", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        result = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {**result["measures"], **result["timing"], "megabytes": peak}


def fleet_row(layout: str, robots: int, policy: str, planner: str, steps: int, pool: int = 0) -> list[object]:
    pool = pool or 3 * robots
    scale = (
        "--robots",
        robots,
        "--set",
        f"pool_size={pool}",
        "--set",
        f"release_rate={max(robots / 10, pool / 30)}",
    )
    result = run("--layout", layout, "--policy", policy, "--planner", planner, "--steps", steps, *scale)
    times = (1000 * result["cpu_seconds"] / steps, result["allocation_ms"], result["planning_ms"])
    return [
        *(Path(layout).name, robots, pool, policy, planner, steps),
        *(f"{ms:.2f}" for ms in times),
        *(
            f"{result[name]:.0f}"
            for name in ("megabytes", "throughput", "longest_goal_wait", "blocked_moves")
        ),
    ]


def log_row(rows: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        (log := Path(folder, "log.csv")).write_text(
            "time,sku\n" + "".join(f"{2 * n},S{n * n % 997}\n" for n in range(rows))
        )
        result = run("--policy", "nearest", "--planner", "pibt", "--tasks", log)
    return [f"{rows:,}", f"{result['steps']:,}", f"{result['cpu_seconds']:.1f}", f"{result['megabytes']:.0f}"]


def measure(large_map: str) -> list[Table]:
    cases: list[tuple[Any, ...]] = [
        *(("restricted-huge", robots, "nearest", "pibt", 3600) for robots in (50, 500)),
        *((large_map, robots, "nearest", "pibt", 3600) for robots in (100, 1000)),
        *(
            ("restricted-large", robots, "nearest", planner, 300)
            for robots in (100, 300)
            for planner in ("pibt", "pbs")
        ),
        *(("restricted-large", 300, policy, "pibt", 150) for policy in ("m2m", "lns-pbs", "ppo", "m2m-plus")),
        *(("restricted-large", 40, "m2m", "pbs", 300, pool) for pool in (120, 1200)),
        *((layout, 40, "m2m", "pbs", 300) for layout in ("restricted", "restricted-huge")),
    ]
    header = ("layout", "robots", "pool", "policy", "planner", "steps", "ms a step", "allocation", "planning")
    fleets: Table = [
        (*header, "peak MB", "tasks/min", "longest trip", "blocked"),
        *(fleet_row(*case) for case in cases),
    ]
    return [fleets, [("orders", "steps", "CPU seconds", "peak MB"), *map(log_row, (1000, 10_000))]]
