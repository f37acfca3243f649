"""The tables of docs/large-fleets.md. Every episode runs in a process of its own, under a referee.

It fails if a rule is broken, a move is blocked or a job rejected.
"""

import argparse
import heapq
import itertools
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from m2m_env import CellKind, Floor, Scenario, WarehouseEnv
from m2m_env.demand.task_lists import TaskCycle
from table import Table, markdown


def run(**episode: Any) -> dict[str, float]:
    command = [
        sys.executable,
        str(Path(__file__).with_name("fleet_run.py")),
        json.dumps(episode, default=str),
    ]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _instance(data: Path) -> Path:
    return data / "warehouse.domain/warehouse_large_5000.json"


def _with_random_goals(floor: Path, robots: int, seed: int, folder: Path) -> Path:
    """An instance whose starts and goals are drawn evenly from the free cells."""
    rng, free = (
        np.random.default_rng(seed),
        np.flatnonzero(Scenario(floor).setup.layout.reachable_grid != CellKind.WALL),
    )
    for name, rows in (("agents", rng.permutation(free)[:robots]), ("tasks", rng.choice(free, (20_000, 2)))):
        np.savetxt(folder / name, rows, "%d", ",", header=str(len(rows)), comments="")
    names = {"mapFile": str(floor.resolve()), "agentFile": "agents", "taskFile": "tasks"}
    (path := folder / "random.json").write_text(json.dumps(names | {"teamSize": robots, "numTasksReveal": 1}))
    return path


def crowded(data: Path) -> Table:
    table: Table = [("planner", "costs", "goals a step", "least", "most")]
    for planner, costs in (("pibt", None), ("guided", "even"), ("guided", "crisscross"), ("guided", None)):
        goals = []
        for seed in range(10):
            with tempfile.TemporaryDirectory() as folder:
                path = _with_random_goals(
                    data / "random.domain/maps/random-32-32-20.map", 400, seed, Path(folder)
                )
                episode: dict[str, Any] = {
                    "steps": 1000,
                    "settings": {"scenario": path},
                    "seed": seed,
                    "costs": costs,
                }
                goals.append(run(allocator="dealer", planner=planner, **episode)["goals"])
        table.append((planner, costs or "its own", *(f"{f(goals):.2f}" for f in (np.mean, np.min, np.max))))
    return table


def _goals_without_collisions(scenario: Scenario, steps: int) -> float:
    """Goals a step under the same deal, if every robot could take a shortest path through all others."""
    (obs, _), cycle = WarehouseEnv(scenario).reset(seed=0), scenario.setup.tasks
    assert isinstance(cycle, TaskCycle)
    floor, reached = Floor.of(obs["grid"]), 0
    free = [(0, robot, cell) for robot, cell in enumerate(obs["robot_cell"].tolist())]
    for errands in itertools.cycle(zip(cycle.start.tolist(), cycle.destination.tolist(), strict=True)):
        time, robot, cell = heapq.heappop(free)
        if time >= steps:
            break
        for leg in floor.distance([cell, errands[0]], errands).tolist():
            time += max(1, leg)
            reached += time <= steps
        heapq.heappush(free, (time, robot, errands[1]))
    return reached / steps


def goals(data: Path) -> Table:
    fleet = {"n_robots": 10_000, "pool_size": 10_000}
    settings = {"scenario": _instance(data), **fleet}
    runs = {
        name: run(allocator="dealer", planner=name, steps=3200, settings=settings)
        for name in ("pibt", "guided")
    }
    rates = {name: each["goals"] for name, each in runs.items()}
    rates["none, with no collisions"] = _goals_without_collisions(Scenario.of(_instance(data), **fleet), 3200)
    return [("planner", "goals a step"), *((name, f"{rate:.2f}") for name, rate in rates.items())]


def tasks(data: Path) -> Table:
    pairs = [(allocator, planner) for planner in ("pibt", "guided") for allocator in ("nearest", "flow")]
    done = [
        run(allocator=a, planner=p, steps=1000, settings={"scenario": _instance(data)})["tasks"]
        for a, p in pairs
    ]
    rows = (
        (*pair, f"{1000 * each:,.0f}", f"{each / done[0]:.3f}")
        for pair, each in zip(pairs, done, strict=True)
    )
    return [("allocator", "planner", "tasks", "times the first row"), *rows]


def _inventory(data: Path, robots: int) -> dict[str, Any]:
    """The demand is more than any fleet can do."""
    rules = {"stations": "shared", "demand": "fixed", "release_rate": 1000}
    return {"layout": data / "warehouse_large.map", "n_robots": robots, "pool_size": 3 * robots, **rules}


def fleets(data: Path) -> Table:
    sizes = (300, 1000, 2000, 3000, 4000, 5000)
    runs = [
        run(allocator="flow", planner="guided", steps=1000, settings=_inventory(data, size)) for size in sizes
    ]
    return [
        ("robots", *(f"{size:,}" for size in sizes)),
        ("tasks a step", *(f"{each['tasks']:.1f}" for each in runs)),
    ]


def cost(data: Path) -> Table:
    table: Table = [("robots", "ms a step", "times the first row", "peak GB")]
    episode, times = {"allocator": "flow", "planner": "guided", "steps": 1000, "warm_up": 500}, []
    for robots in (1000, 10_000):
        each = run(settings={"scenario": _instance(data), "n_robots": robots}, **episode)
        times.append(each["ms"])
        table.append(
            (f"{robots:,}", f"{each['ms']:.1f}", f"{each['ms'] / times[0]:.1f}", f"{each['GB']:.2f}")
        )
    return table


def thousand(data: Path) -> Table:
    table: Table = [("allocator", "tasks a step", "ms a step")]
    for name in ("nearest", "flow", "m2m-plus", "learned"):
        each = run(allocator=name, planner="guided", steps=300, warm_up=50, settings=_inventory(data, 1000))
        table.append((name, f"{each['tasks']:.1f}", f"{each['ms']:.0f}"))
    return table


TABLES: list[Callable[[Path], Table]] = [crowded, goals, tasks, fleets, cost, thousand]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the folder with warehouse.domain, random.domain and warehouse_large.map"
    )
    parser.add_argument("--only", nargs="+", choices=[measure.__name__ for measure in TABLES])
    arguments = parser.parse_args()
    for measure in TABLES:
        if measure.__name__ in (arguments.only or [measure.__name__]):
            print(
                measure.__name__,
                markdown(measure(arguments.data)),
                "",
                sep="\n\n",
                flush=True,
            )
