"""How near `nearest` is to saturation in each scenario of a suite in which work keeps arriving, on other seeds."""

import argparse
from statistics import fmean, geometric_mean

import m2m_policies
from m2m_baselines import Tables, evaluate
from m2m_baselines.evaluation.episodes import run_episode
from m2m_baselines.suites.benchmark.protocol import REFERENCE, figure, is_wave, short_name
from m2m_env import Scenario, WarehouseEnv
from m2m_env.errors import gather_warnings
from m2m_env.files.suite_scenarios import BENCH_2, SUITES
from table import Table, markdown


def capacity(name: str, seed: int) -> float:
    """The tasks a minute that `nearest` does when demand never runs out. Under orders, the lines of whole orders."""
    scenario = Scenario.of(name, load_profile=None)
    scenario = Scenario.of(scenario, release_rate=10 * scenario.release_rate)
    env = WarehouseEnv(scenario)
    tables = Tables(env) if scenario.order_slots else None
    episode = run_episode(m2m_policies.make(REFERENCE), scenario, seed, ("", ""), env=env)
    if tables is None:
        return episode.measures["throughput"]
    orders = zip(tables.orders["lines"], tables.orders["done"], strict=True)
    return 60 * sum(lines for lines, done in orders if done) / episode.measures["steps"]


def row_of(name: str, seeds: int) -> list[str]:
    scenario = Scenario.of(name)
    most, offered = fmean(capacity(name, seed) for seed in range(seeds)), 60 * scenario.release_rate
    usual, busier = (
        geometric_mean(map(figure, evaluate(REFERENCE, {name: name}, seeds, release_rate=rate).episodes))
        for rate in (scenario.release_rate, 1.1 * scenario.release_rate)
    )
    load, peak = offered / most, max(scenario.load_profile or [1])
    return [
        f"`{short_name(name)}`",
        f"{offered:.1f}",
        f"{most:.1f}",
        f"{load:.0%}",
        f"{load * peak:.0%}",
        f"{busier / usual - 1:+.0%}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=SUITES, default=BENCH_2)
    parser.add_argument("--seeds", type=int, default=6)
    given = parser.parse_args()
    rows: Table = [
        ["Scenario", "Offered a minute", "Capacity", "Load", "At the peak", "Time at 10% more demand"]
    ]
    with gather_warnings():
        rows += [row_of(name, given.seeds) for name in SUITES[given.suite] if not is_wave(name)]
    print(markdown(rows))
