"""Leaderboards of m2m-bench-2 whose figures are made up, so that no episode has to run."""

import dataclasses
import functools

from m2m_baselines import Failure, Leaderboard, Results
from m2m_baselines.evaluation.provenance import describe
from m2m_baselines.suites.benchmark.protocol import SEEDS, is_wave
from m2m_env import Scenario
from m2m_env.files.suite_scenarios import BENCH_2, SUITES
from tests.helpers import ROOT

STORED_BOARD = ROOT / "tests/fixtures/m2m-bench-2"
NAMES, QUICK = list(SUITES[BENCH_2]), SEEDS[BENCH_2][:3]
FAILS, LEFT_OUT = "fails", "left out"


@functools.cache
def settings():
    return {name: describe(Scenario.of(name)) for name in NAMES}


def made_up(policies, seeds=QUICK, timing=None):
    """`policies` gives for each label a function from a scenario and a seed to the score, or to both scores."""
    stored, episodes, failures = Results.load(STORED_BOARD), [], []
    policies = {"nearest": lambda name, seed: 1, **policies}
    for label, name, seed in ((label, name, seed) for label in policies for name in NAMES for seed in seeds):
        if (score := policies[label](name, seed)) == FAILS:
            failures.append(Failure(label, name, seed, "ValueError: no"))
        elif score != LEFT_OUT:
            like = next(each for each in stored.episodes if is_wave(each.scenario) == is_wave(name))
            steps, tail = (
                (2000 + seed % 7) / each for each in (score if isinstance(score, tuple) else (score, score))
            )
            measures = dict.fromkeys(["makespan", "steps", "service_time_all", "order_time_all"], steps)
            measures |= dict.fromkeys(["service_time_tail", "order_time_tail"], tail)
            changes = {
                "measures": like.measures | measures,
                "timing": like.timing | (timing or {}).get(label, {}),
            }
            episodes.append(dataclasses.replace(like, policy=label, scenario=name, seed=seed, **changes))
    facts = {label: {"planner": "pbs", "digest": ""} for label in policies}
    return Leaderboard(Results(facts, settings(), list(seeds), stored.libraries, episodes, failures))
