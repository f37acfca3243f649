"""Is the advice of a run right? Make each change that advice can name, and see which helps the most.

A scenario's number decides its floor, stations, fleet, stock, policy and demand, which is steady, a peak, a wave or
the paper's stream. A change is judged by the mean service time of all tasks, or under the paper's stream by
throughput. That takes 4 seeds, or 12 where tasks are few, and the advice is that of most seeds. It is right if its
change helps more than every other. Advice that names no change is right if none gains a tenth. The rule's constants
were chosen on scenarios below 5,000, so the check begins there.

    python scripts/benchmarks/advice.py [FIRST COUNT]
"""

import math
import statistics
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import loky
import numpy as np

import m2m_policies
from m2m_baselines.evaluation.episodes import Episode, run_episode
from m2m_env import CellKind, Layout, Scenario
from m2m_env.grid.cells import STATIONS
from table import markdown

_STEPS, _FEW_TASKS, _WORTHWHILE = 900, 300, 1.1
Site = dict[str, Any]


def build_floor(aisles: int, width: int, deck: int, stations: int, doors: int) -> Layout:
    """Aisles of storage above an open deck. With `doors`, a wall with that many gaps parts them from the stations."""
    grid = np.zeros((3 * aisles + deck + 3 + 3 * bool(doors), width), np.int32)
    for aisle in range(aisles):
        grid[3 * aisle : 3 * aisle + 2, 1:-1] = CellKind.STORAGE
    if doors:
        grid[-6:-3] = CellKind.WALL
        grid[-6:-3, np.linspace(0, width - 1, doors + 2)[1:-1].astype(int)] = CellKind.FLOOR
    grid[-1, np.linspace(0, width - 1, stations + 2)[1:-1].round().astype(int)] = CellKind.STATION
    return Layout(grid)


def built_in_floor(name: str, stations: int) -> Layout:
    """`stations` is the percentage of each kind of station that is kept."""
    grid = Scenario(layout=name).setup.layout.grid.copy()
    for kind in STATIONS:
        cells = np.flatnonzero(grid == kind)
        kept = np.linspace(0, len(cells) - 1, math.ceil(len(cells) * stations / 100)).round().astype(int)
        grid.flat[np.delete(cells, kept)] = CellKind.FLOOR
    return Layout(grid)


def draw_site(number: int) -> Site:
    rng = np.random.default_rng(number)

    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    site = {
        "floor": {
            "aisles": one_of(3, 5, 7),
            "width": one_of(30, 36, 44),
            "deck": one_of(1, 3),
            "stations": one_of(2, 4, 8, 12),
            "doors": one_of(0, 0, 0, 0, 1, 2),
        },
        "n_robots": one_of(4, 8, 12, 20, 30, 45),
        "stations": one_of("claimed", "shared", "shared"),
        "density": one_of(0.3, 0.5, 0.7, 0.9, 1.0),
        "pick_time": one_of(0, 0, 2, 5),
        "drop_time": one_of(0, 0, 4, 10),
        "policy": one_of("nearest", "nearest", "m2m", "m2m-plus"),
        "shape": one_of("steady", "steady", "peak", "peak", "wave", "stream"),
    }
    site["pool_size"] = one_of(120, 120, 120, max(2, site["n_robots"] // 2))
    load, task_steps = one_of(0.3, 0.8, 1.2, 2.0), 45  # the load is relative to a fleet of this speed
    if name := one_of("", "", "", "", "restricted", "open-top", f"random-{number}", f"random-{number}"):
        site["floor"], task_steps = {"name": name, "stations": one_of(16, 66, 66)}, 30
    site["breakdown_rate"] = one_of(0, 0, 0, 0.002)
    return site | {"rate": load * site["n_robots"] / task_steps, "number": number}


def _demand(site: Site, folder: Path) -> Site:
    rate, count = site["rate"], max(10, int(site["rate"] * _STEPS))
    if site["shape"] == "stream":
        return {"release_rate": rate, "max_steps": _STEPS}
    if site["shape"] == "steady":
        return {"demand": "fixed", "arrivals": "poisson", "release_rate": rate, "max_steps": _STEPS}
    if site["shape"] == "wave":
        return {"demand": "fixed", "n_tasks": count // 2, "release_rate": count, "max_steps": 3 * _STEPS}
    # Three quarters of a log's lines come within a sixth of its time.
    rng = np.random.default_rng(site["number"])
    is_peak = rng.random(count // 2) < 0.75
    times = np.where(is_peak, rng.integers(300, 600, count // 2), rng.integers(2 * _STEPS, size=count // 2))
    lines = (f"{time},K{rng.integers(8)}\n" for time in sorted(times))
    (log := folder / "peak.csv").write_text("time,sku\n" + "".join(lines))
    return {"tasks": log, "max_steps": 4 * _STEPS}


def run_site(site: Site) -> list[Episode]:
    names = ("n_robots", "stations", "density", "pick_time", "drop_time", "pool_size", "breakdown_rate")
    with tempfile.TemporaryDirectory() as folder:
        settings = {name: site[name] for name in names} | _demand(site, Path(folder))
        build = built_in_floor if "name" in site["floor"] else build_floor
        scenario = Scenario(layout=build(**site["floor"]), **settings)
    policy = m2m_policies.make(site["policy"], **site.get("options", {}))
    seeds = 12 if site["rate"] * _STEPS < _FEW_TASKS else 4
    return [run_episode(policy, scenario, seed, ("", "")) for seed in range(seeds)]


def changes(site: Site) -> dict[str, Site]:
    """By the words of advice that ask for it, each change that can be made. The pool costs nothing, so it doubles."""
    robots, floor = site["n_robots"], site["floor"]
    possible = {
        "raise n_robots": {"n_robots": robots + robots // 2},
        "lower n_robots": {"n_robots": robots - robots // 3},
        "raise pool_size": {"pool_size": 2 * site["pool_size"]},
        "lower density": {"density": site["density"] - 0.2},
    }
    if site["stations"] == "claimed":
        possible["set stations=shared"] = {"stations": "shared"}
    else:
        possible["more stations"] = {"floor": floor | {"stations": floor["stations"] * 3 // 2}}
    if site["policy"] == "m2m":
        possible["change the policy"] = {"options": {"wait_weight": 1}}
    return possible


def merit(site: Site, episodes: list[Episode]) -> float:
    """More is better."""
    if site["shape"] == "stream":
        return statistics.mean(episode.measures["throughput"] for episode in episodes)
    return 1 / statistics.mean(episode.measures["service_time_all"] for episode in episodes)


def check(number: int) -> tuple[str, str, dict[str, float]]:
    """The demand's shape, the change that was advised, and each change's gain as a ratio."""
    site = draw_site(number)
    episodes, possible = run_site(site), changes(site)
    advised = Counter(next((words for words in possible if words in e.advice), e.limit) for e in episodes)
    before = merit(site, episodes)
    gains = {words: merit(site, run_site(site | new)) / before for words, new in possible.items()}
    return site["shape"], advised.most_common(1)[0][0], gains


def is_right(advised: str, gains: dict[str, float], slack: float = 1.0) -> bool:
    """With `slack`, another change may do that many times as well."""
    best = max(gains.values())
    return best < slack * _WORTHWHILE if advised == "arrivals" else best <= slack * gains.get(advised, 0)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (5000, 200))
    checks = list(loky.get_reusable_executor().map(check, range(first, first + count)))
    rows = [["demand", "scenarios", "the advice was right", "or within 5% of right"]]
    groups: dict[str, list[tuple[str, dict[str, float]]]] = {
        label: [(advised, gains) for shape, advised, gains in checks if label in (shape, "all")]
        for label in (*sorted({shape for shape, _, _ in checks}), "all")
    }
    groups["all where a change was named"] = [each for each in groups["all"] if each[0] != "arrivals"]
    for label, group in groups.items():
        shares = (statistics.mean(is_right(*each, slack) for each in group) for slack in (1.0, 1.05))
        rows.append([label, str(len(group)), *(f"{share:.1%}" for share in shares)])
    print(markdown(rows))
