"""The figures of docs/between-jobs.md. Name the parts to run, or none for all."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import m2m_baselines
import m2m_policies
from m2m_baselines.evaluation.statistics import summarise
from m2m_baselines.suites.benchmark import protocol
from m2m_env import Allocator, DispatchEnv, Scenario, WarehouseEnv
from m2m_env.files.suite_scenarios import BENCH_1, SUITES
from m2m_env.jit.clock import work_clock
from m2m_env.layouts.random_floors import RESERVED_SEEDS
from table import Table, markdown

FLOORS = [f"random-{seed}" for seed in RESERVED_SEEDS[300:320]]
SEEDS = RESERVED_SEEDS[300:303]
SITE: dict[str, Any] = {"n_robots": 20, "density": 0.6, "stations": "shared", "demand": "fixed"}
FLOW: dict[str, Any] = {"arrivals": "poisson", "max_steps": 3600}
PEAK: dict[str, Any] = {"battery_steps": 1200, "load_profile": [0.5, 1.5, 0.5]}
DRIFT: dict[str, Any] = {"sku_skew": 1.2, "sku_drift": 1800, "load_profile": [0.3, 1.5] * 3, "relocations": 6}
LOAD = 0.5
"""`release_rate` is this share of what m2m-plus can do without batteries, so a peak asks for three quarters."""


def flows(floors: Sequence[str], folder: str | None, **settings: Any) -> dict[str, Scenario]:
    site = SITE | {name: settings.pop(name) for name in ("sku_skew", "n_skus") if name in settings}
    full = m2m_baselines.evaluate(
        "m2m-plus", floors, SEEDS[:1], folder=folder, **site, release_rate=20, max_steps=1200
    )
    rates = [LOAD * episode.measures["throughput"] / 60 for episode in full.episodes]
    return {
        floor: Scenario(floor, **site, **FLOW, **settings, release_rate=rate)
        for floor, rate in zip(floors, rates, strict=True)
    }


def ablation(policies: Sequence[str], scenarios: Mapping[str, Scenario], folder: str | None) -> Table:
    """Each policy against the first, as the geometric mean and the range of the ratios on the floors."""
    results = m2m_baselines.compare(policies, scenarios, SEEDS, folder=folder)

    def means(policy: str, measure: str) -> Any:
        return np.array(
            [np.mean(list(results.values(policy, floor, measure).values())) for floor in scenarios]
        )

    rows: Table = [["Policy", "Service time (steps)", "Change", "Best and worst floor", "Rescues"]]
    for policy in policies:
        ratios = means(policy, "service_time_all") / means(policies[0], "service_time_all")
        changes = [
            f"{np.exp(np.log(ratios).mean()) - 1:+.0%}",
            f"{ratios.min() - 1:+.0%} to {ratios.max() - 1:+.0%}",
        ]
        rescues = sum(each.measures.get("rescues", 0) for each in results.episodes if each.policy == policy)
        time_taken = f"{means(policy, 'service_time_all').mean():.1f}"
        rows.append(
            [f"`{policy}`", time_taken, *(changes if policy != policies[0] else ["", ""]), str(rescues)]
        )
    return rows


def charging(folder: str | None) -> Table:
    policies = ["m2m-plus,charge=threshold", "m2m-plus", "nearest", "nearest,charge=lulls"]
    return ablation(policies, flows(FLOORS[:12], folder, **PEAK), folder)


def relocating(folder: str | None) -> Table:
    policies = ["m2m-plus,relocate=false", "m2m-plus", "nearest", "nearest,relocate=true"]
    return [row[:-1] for row in ablation(policies, flows(FLOORS[:12], folder, **DRIFT, n_skus=60), folder)]


def together(folder: str | None) -> Table:
    plus = "m2m-plus,charge={},relocate={},park={}"
    options = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 1, 1)]
    policies = [
        plus.format(("threshold", "lulls")[charge], *(("false", "true")[on] for on in others))
        for charge, *others in options
    ]
    scenarios = flows(FLOORS[:12], folder, **DRIFT, n_skus=60, battery_steps=PEAK["battery_steps"])
    return ablation([*policies, "nearest", "lns-pbs"], scenarios, folder)


def parking(folder: str | None) -> Table:
    names, policies = (
        [name for name in SUITES[BENCH_1] if not protocol.is_wave(name)],
        ["learned", "learned,park=true"],
    )
    results = m2m_baselines.compare(policies, names, protocol.SEEDS[BENCH_1], folder=folder)
    rows: Table = [["Scenario", "`learned`", "With `park`", "Change", "95% interval"]]
    for name in names:
        plain, parked = (
            np.array(list(results.values(each, name, "service_time_all").values())) for each in policies
        )
        change = summarise(((parked - plain) / plain.mean()).tolist())
        assert change
        figures = [f"{plain.mean():.1f}", f"{parked.mean():.1f}", f"{change.mean:+.1%}"]
        rows.append([f"`{name.split('/')[1]}`", *figures, f"{change.low:+.1%} to {change.high:+.1%}"])
    return rows


class Unaware:
    """A user's allocator, which knows nothing of batteries."""

    def __init__(self) -> None:
        inner: Allocator = m2m_policies.make_allocator("nearest")
        self.reset, self.allocate = inner.reset, inner.allocate


def shifts(folder: str | None) -> Table:
    """Eight hours at full load on each floor, with the default number of chargers."""
    rows: Table = [
        ["Allocator", "`battery_steps`", "Rescues", "Least charge", "Longest trip to one goal (steps)"]
    ]
    for name, policy, battery in [
        ("`nearest`", "nearest", 600),
        ("`nearest`", "nearest", 14_400),
        ("a user's", Unaware, 600),
    ]:
        results = m2m_baselines.evaluate(
            policy, FLOORS, SEEDS[:1], folder=folder, n_robots=30, stations="shared", battery_steps=battery
        )
        rescues, least, longest = zip(
            *(
                [each.measures[key] for key in ("rescues", "charge_min", "longest_goal_wait")]
                for each in results.episodes
            ),
            strict=True,
        )
        assert not results.failures
        rows.append([name, f"{battery:,}", str(sum(rescues)), f"{min(least):.1%}", str(max(longest))])
    return rows


def _stepping(name: str, scenario: Scenario, park: bool) -> Callable[[int], None]:
    """A function that takes a warehouse on by so many steps."""
    if name == "Dispatch":
        dispatch = DispatchEnv(scenario, relocations=0)
        info = dispatch.reset(seed=0)[1]

        def decide(steps: int) -> None:
            end = info["time"] + steps
            while info["time"] < end:
                info.update(dispatch.step(0)[4])

        return decide
    env, policy = WarehouseEnv(scenario), m2m_policies.make(name, park=park)
    last = [env.reset(seed=0)[0]]
    policy.reset(0)

    def act(steps: int) -> None:
        for _ in range(steps):
            last[0] = env.step(policy(last[0]))[0]

    return act


def cost(folder: str | None) -> Table:
    """The CPU time of a step of the paper's warehouse, with the env, the allocator and `pbs`. The two take turns."""
    plain = Scenario(demand="fixed", arrivals="poisson", release_rate=1.1, sku_skew=1.2, density=0.6)
    # The mean rate is the same, and the batteries last for a few turns.
    full = Scenario.of(plain, battery_steps=1200, relocations=6, sku_drift=1800, load_profile=[0.6, 1.4] * 24)
    rows: Table = [["Allocator", "All off (µs)", "All on (µs)", "Ratio"]]
    for name in ("nearest", "m2m", "lns-pbs", "m2m-plus", "learned", "Dispatch"):
        runs, seconds = [_stepping(name, plain, False), _stepping(name, full, True)], np.zeros((17, 2))
        for turn, side in np.ndindex(seconds.shape):
            started = work_clock()
            runs[side](1200 if turn == 0 else 300)
            seconds[turn, side] = work_clock() - started
        off, on = seconds[1:].mean(axis=0) / 300 * 1e6
        rows.append([f"`{name}`", f"{off:.0f}", f"{on:.0f}", f"{on / off:.2f}"])
    return rows


if __name__ == "__main__":
    parts = {part.__name__: part for part in (parking, charging, relocating, together, shifts, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--folder", help="where episodes are saved, for resuming")
    arguments = parser.parse_args()
    for chosen in arguments.parts or parts:
        print(f"{chosen}\n\n{markdown(parts[chosen](arguments.folder))}\n", flush=True)
