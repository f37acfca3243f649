"""The protocol of the benchmark: what runs, and how it is scored. docs/benchmark.md explains it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import ResultSet
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError, warn
from m2m_env.files.suite_scenarios import SCENARIOS, SUITE
from m2m_env.jit.arrays import Floats
from m2m_env.layouts.random_floors import RESERVED_SEEDS
from m2m_env.scenario import Scenario

REFERENCE = "nearest"
KINDS = ("wave", "flow")
SEEDS, QUICK_SEEDS = list(RESERVED_SEEDS[:20]), list(RESERVED_SEEDS[:3])


def with_reference(policies: Any) -> list[Any] | dict[str, Any]:
    """The policies, led by the one that scores are measured against."""
    if isinstance(policies, Mapping):
        if policies.get(REFERENCE, REFERENCE) != REFERENCE:
            raise InputError(f"the label {REFERENCE!r} belongs to the benchmark's reference; choose another")
        return {REFERENCE: REFERENCE, **policies}
    given = [policies] if isinstance(policies, str) or not isinstance(policies, Iterable) else policies
    return [REFERENCE, *(policy for policy in given if not (isinstance(policy, str) and policy == REFERENCE))]


def suite_scenarios(names: Iterable[str] | None) -> dict[str, str]:
    """In the suite's order. A name may leave out the suite's."""
    given = SCENARIOS if names is None else [names] if isinstance(names, str) else names
    chosen = [f"{SUITE}/{str(name).removeprefix(f'{SUITE}/')}" for name in given]
    for name in chosen:
        check_choice("scenario", name, SCENARIOS)
    return {name: name for name in SCENARIOS if name in chosen}


def is_wave(scenario: str) -> bool:
    return "n_tasks" in SCENARIOS[scenario]


def kind_of(scenario: str) -> str:
    return "wave" if is_wave(scenario) else "flow"


def is_unfinished(episode: Episode) -> bool:
    return is_wave(episode.scenario) and episode.measures["makespan"] is None


def figure(episode: Episode) -> float:
    """The figure that an episode is scored by, in steps.

    An unfinished wave gets the makespan that its pace would give.
    """
    measures = episode.measures
    if not is_wave(episode.scenario):
        return measures["service_time_all"]
    return (
        measures["steps"] * measures["offered"] / measures["completed"] if measures["completed"] else math.inf
    )


def figures(results: ResultSet, policy: str) -> Floats:
    """A policy's figures by scenario and seed. That of a failed episode is infinite."""
    table = np.full((len(results.scenarios), len(results.seeds)), math.inf)
    for row, scenario in enumerate(results.scenarios):
        for episode in results.episodes_of(policy, scenario):
            table[row, results.seeds.index(episode.seed)] = figure(episode)
    return table


def check_scorable(results: ResultSet) -> None:
    if REFERENCE not in results.policies or not set(results.scenarios) <= set(SCENARIOS):
        raise InputError(f"these are not results of the benchmark {SUITE}")
    for failure in results.failures:
        if failure.policy == REFERENCE:
            raise InputError(
                f"nothing can be scored, since {REFERENCE} failed on {failure.scenario}, "
                f"seed {failure.seed}: {failure.error}"
            )


def warn_if_reserved(scenario: Scenario) -> None:
    """Warn if a scenario for training or tuning uses a floor that is reserved for the benchmark."""
    name = scenario.setup.layout.name
    if name in {f"random-{seed}" for seed in RESERVED_SEEDS}:
        warn(
            f"layout {name!r} is reserved for the benchmark; a policy that trains on it has no valid score there"
        )
