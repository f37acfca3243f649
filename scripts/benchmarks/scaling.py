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
from typing import Any, NamedTuple

from installation import OURS, Installation
from table import Table

LOG_ROWS = (1000, 10_000)


class Case(NamedTuple):
    layout: str
    robots: int
    pool: int
    policy: str
    planner: str
    steps: int

    def arguments(self) -> list[object]:
        rate = max(self.robots / 10, self.pool / 30)
        return [
            *("--layout", self.layout, "--robots", self.robots, "--steps", self.steps),
            *("--policy", self.policy, "--planner", self.planner),
            *("--set", f"pool_size={self.pool}", "--set", f"release_rate={rate}"),
        ]


def cases(large_map: str) -> list[Case]:
    large, huge = "restricted-large", "restricted-huge"
    return [
        *(Case(huge, robots, 3 * robots, "nearest", "pibt", 3600) for robots in (50, 500)),
        *(Case(large_map, robots, 3 * robots, "nearest", "pibt", 3600) for robots in (100, 1000)),
        *(
            Case(large, robots, 3 * robots, "nearest", planner, 300)
            for robots in (100, 300)
            for planner in ("pibt", "pbs")
        ),
        *(Case(large, 300, 900, policy, "pibt", 150) for policy in ("m2m", "lns-pbs", "ppo", "m2m-plus")),
        *(Case(large, 40, pool, "m2m", "pbs", 300) for pool in (120, 1200)),
        *(Case(layout, 40, 120, "m2m", "pbs", 300) for layout in ("restricted", huge)),
    ]


def log_arguments(rows: int, folder: str) -> list[object]:
    log = Path(folder, f"{rows}.csv")
    log.write_text("time,sku\n" + "".join(f"{2 * n},S{n * n % 997}\n" for n in range(rows)))
    return ["--policy", "nearest", "--planner", "pibt", "--tasks", log]


def run(arguments: list[object], side: Installation = OURS) -> dict[str, Any]:
    """The measures and times of one `m2m run`, and its peak memory."""
    command = ("-W", "ignore", "-m", "m2m_cli", "run", "--json", *arguments)
    with side.start(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        result = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {**result["measures"], **result["timing"], "megabytes": peak}


def _fleet_row(case: Case) -> list[object]:
    result = run(case.arguments())
    times = (1000 * result["cpu_seconds"] / case.steps, result["allocation_ms"], result["planning_ms"])
    others = ("megabytes", "throughput", "longest_goal_wait", "blocked_moves")
    return [
        Path(case.layout).name,
        *case[1:],
        *(f"{ms:.2f}" for ms in times),
        *(f"{result[name]:.0f}" for name in others),
    ]


def _log_row(rows: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        result = run(log_arguments(rows, folder))
    return [f"{rows:,}", f"{result['steps']:,}", f"{result['cpu_seconds']:.1f}", f"{result['megabytes']:.0f}"]


def measure(large_map: str) -> list[Table]:
    measures = ("ms a step", "allocation", "planning", "peak MB", "tasks/min", "longest trip", "blocked")
    return [
        [(*Case._fields, *measures), *map(_fleet_row, cases(large_map))],
        [("orders", "steps", "CPU seconds", "peak MB"), *map(_log_row, LOG_ROWS)],
    ]
