"""The figures of docs/orders.md: policies against `nearest` on held-out floors, and the time that a real log takes."""

import argparse
import csv
import resource
import tempfile
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import m2m_baselines
import m2m_policies
from m2m_baselines.evaluation.episodes import run_episode
from m2m_env import CellKind, Layout, Scenario, WarehouseEnv
from m2m_env.layouts.random_floors import RESERVED_SEEDS
from table import Table, markdown

FLOORS = [f"random-{seed}" for seed in RESERVED_SEEDS[200:212]]
SEEDS = RESERVED_SEEDS[200:202]
SITE: dict[str, Any] = {
    "n_robots": 20,
    "order_slots": 12,
    "units_per_item": 10,
    "n_skus": 100,
    "density": 0.7,
    "drop_time": 3,
}
POLICIES = ["m2m-plus", "learned", "lns-pbs", "flow", "m2m"]
ABLATIONS = [
    f"m2m-plus,{name}=0"
    for name in ("alike", "balance", "pile_on", "finish=0,started", "short=0,emptied", "stow")
]
HOUR, WARM_UP, WAVE, LOAD = 3600, 600, 600, 0.85


def capacity(floor: str) -> float:
    """The lines a step in the orders that `nearest` finishes while there are always more, after a warm-up."""
    done = []
    for seed in SEEDS:
        scenario = Scenario(floor, **SITE, release_rate=5, max_steps=HOUR)
        tables = m2m_baselines.Tables(env := WarehouseEnv(scenario))
        run_episode(m2m_policies.make("nearest"), scenario, seed, ("", ""), env=env)
        orders = tables.orders
        done.append(
            sum(
                lines
                for lines, end in zip(orders["lines"], orders["done"], strict=True)
                if (end or 0) > WARM_UP
            )
        )
    return float(np.mean(done)) / (HOUR - WARM_UP)


def against_nearest(policies: Sequence[str], floors: Sequence[str], folder: str | None) -> Table:
    flows = {
        floor: Scenario(
            floor, **SITE, release_rate=LOAD * capacity(floor), arrivals="poisson", max_steps=HOUR
        )
        for floor in floors
    }
    waves = {floor: Scenario(floor, **SITE, release_rate=WAVE, n_tasks=WAVE) for floor in floors}
    flow, wave = (
        m2m_baselines.compare(["nearest", *policies], each, SEEDS, folder=folder) for each in (flows, waves)
    )

    def means(results: Any, policy: str, measure: str) -> Any:
        return np.array([results.summary(policy, floor, measure).mean for floor in floors])

    def gain(results: Any, policy: str, measure: str) -> str:
        ratios = means(results, policy, measure) / means(results, "nearest", measure)
        return (
            f"{np.exp(np.log(ratios).mean()) - 1:+.0%} ({ratios.min() - 1:+.0%} to {ratios.max() - 1:+.0%})"
        )

    rows: Table = [
        [
            "Policy",
            "Order time (steps)",
            "Against `nearest`",
            "Makespan",
            "Against `nearest`",
            "Lines a visit",
        ]
    ]
    for policy in ["nearest", *policies]:
        rows.append(
            [
                f"`{policy}`",
                f"{means(flow, policy, 'order_time_all').mean():.1f}",
                gain(flow, policy, "order_time_all") * (policy != "nearest"),
                f"{means(wave, policy, 'makespan').mean():,.0f}",
                gain(wave, policy, "makespan") * (policy != "nearest"),
                f"{means(wave, policy, 'lines_per_visit').mean():.2f}",
            ]
        )
    return rows


def retail_floor() -> Layout:
    """Racks with aisles of three lanes, which make 3,060 storage cells, and six pick stations along one side."""
    grid = np.zeros((74, 100), int)
    for row in range(2, 72, 4):
        grid[row : row + 3, 6:97] = [[CellKind.STORAGE], [CellKind.WALL], [CellKind.STORAGE]]
    grid[:, 20:97:15] = CellKind.FLOOR
    grid[8:66:11, 0], grid[[3, 70], 0] = CellKind.OUTBOUND_STATION, CellKind.INBOUND_STATION
    return Layout(grid, "retail")


def repeated(log: str, times: int, folder: str) -> Path:
    """Copies of a log with new order numbers, each of which begins a minute after the last line of the one before."""
    with Path(log).open() as file:
        header, *rows = csv.reader(file)
    stamps = [datetime.fromisoformat(row[3]) for row in rows]
    span = max(stamps) - min(stamps) + timedelta(minutes=1)
    with (path := Path(folder, f"retail-{times}.csv")).open("w", newline="") as file:
        copies = (
            [f"{row[0]}-{copy}", *row[1:3], stamp + copy * span]
            for copy in range(times)
            for row, stamp in zip(rows, stamps, strict=True)
        )
        csv.writer(file).writerows([header, *copies])
    return path


def retail(log: str, copies: Sequence[int]) -> Table:
    rows: Table = [["Days", "Steps", "Orders", "Order time (steps)", "CPU seconds", "Peak MB"]]
    settings: dict[str, Any] = {"n_robots": 30, "order_slots": 12, "units_per_item": 50, "drop_time": 3}
    with tempfile.TemporaryDirectory() as folder:
        for times in copies:
            scenario = Scenario(retail_floor(), tasks=repeated(log, times, folder), **settings)
            episode = run_episode(m2m_policies.make("m2m-plus"), scenario, 0, ("", ""))
            measures, peak = episode.measures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            figures = measures["makespan"], measures["orders_done"], measures["order_time_mean"]
            rows.append([f"{value:,.0f}" for value in (times, *figures, episode.timing["cpu_seconds"], peak)])
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--retail", metavar="CSV", help="time this day of the UCI Online Retail data instead")
    parser.add_argument("--days", type=int, nargs="+", default=[1, 10], help="how often that day is repeated")
    parser.add_argument("--policies", nargs="+", default=POLICIES + ABLATIONS)
    parser.add_argument(
        "--out", help="a folder for the episodes, so that the same command goes on where it stopped"
    )
    given = parser.parse_args()
    print(
        markdown(
            retail(given.retail, given.days)
            if given.retail
            else against_nearest(given.policies, FLOORS, given.out)
        )
    )
