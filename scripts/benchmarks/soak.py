"""Look for jams: the longest trip to one unchanged goal, under both sets of rules."""

import argparse
import sys
from typing import Any

from m2m_baselines import compare
from m2m_baselines.suites.paper import paper_scenarios
from m2m_env import Scenario

LIMIT = 300
SHARED: dict[str, tuple[str, int, dict[str, Any]]] = {  # layout, robots, and other settings
    "restricted": ("restricted", 100, {"pool_size": 300}),
    "restricted 90%": ("restricted", 40, {"density": 0.9}),
    "two dead ends": ("restricted-17x4", 10, {"pick_time": 2, "drop_time": 2}),
    "bays": ("random-13", 40, {"pick_time": 3, "drop_time": 3, "breakdown_rate": 0.001}),
}


def scenarios_for(rules: str, steps: int, turn_time: int = 0) -> dict[str, Scenario]:
    papers = {
        f"{name}, {robots} robots": scenario
        for robots in (100, 40)
        for name, scenario in paper_scenarios(n_robots=robots, max_steps=steps, turn_time=turn_time).items()
    }
    shared = {
        f"shared: {name}, {robots} robots": Scenario(
            layout,
            robots,
            max_steps=steps,
            demand="fixed",
            stations="shared",
            release_rate=10,
            turn_time=turn_time,
            **more,
        )
        for name, (layout, robots, more) in SHARED.items()
    }
    return {"paper": papers, "shared": shared, "both": papers | shared}[rules]


def soak(
    steps: int,
    seeds: int,
    folder: str | None = None,
    workers: int | None = None,
    rules: str = "both",
    turn_time: int = 0,
    planner: list[str] | None = None,
) -> bool:
    policies = {name: f"m2m,planner={name}" for name in planner or ("pbs", "pibt")}
    scenarios = scenarios_for(rules, steps, turn_time)
    results = compare(policies, scenarios, seeds, folder=folder, workers=workers)
    passed = not results.failures
    for failure in results.failures:
        print(failure)
    for scenario in scenarios:
        for name in policies:
            episodes = results.episodes_of(name, scenario)
            runs = [episode.measures for episode in episodes]
            late = min((sum(episode.per_minute[-10:]) for episode in episodes), default=0)
            longest = max((run["longest_goal_wait"] for run in runs), default=0)
            faults = sum(run["blocked_moves"] + run["rejected_jobs"] for run in runs)
            fallback = sum(run["fallback_steps"] for run in runs) / (steps * seeds)
            print(
                f"{scenario:34} {name:6} longest trip {longest:4}  "
                f"blocked or rejected {faults}  fallback {fallback:5.1%}  done in the last ten minutes {late}"
            )
            passed &= longest <= LIMIT * (1 + turn_time) and faults == 0 and late > 0
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=28_800)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--folder", default="results/soak", help="where episodes are saved for resuming")
    parser.add_argument("--rules", choices=("paper", "shared", "both"), default="both")
    parser.add_argument(
        "--turn-time", type=int, default=0, help="the limit is multiplied by one more than this"
    )
    parser.add_argument("--planner", action="append", help="repeat it for several (default: pbs and pibt)")
    parser.add_argument("--workers", type=int)
    sys.exit(
        0
        if soak(**vars(parser.parse_args()))
        else "a trip took too long, a move was blocked, or work stopped"
    )
