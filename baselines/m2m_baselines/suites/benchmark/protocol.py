"""The protocol of the benchmark: what runs, and how it is scored. docs/benchmark.md explains it."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

from m2m_baselines.evaluation.episodes import Episode, check_fit
from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.evaluation.sweep import read_policy_specs
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError, warn
from m2m_env.files.suite_scenarios import BENCH_1, BENCH_2, SUITES
from m2m_env.layouts.random_floors import RESERVED_SEEDS
from m2m_env.scenario import Scenario

REFERENCE, REFERENCE_PLANNER = "nearest", "pbs"
SEEDS = {BENCH_1: list(RESERVED_SEEDS[:20]), BENCH_2: list(RESERVED_SEEDS[500:520])}
QUICK_SEEDS = 3
TRACKS = {"wave": "waves", "flow": "flows", "orders": "orders", "site": "sites"}
"""By the first word of a scenario's name, which is its kind."""
MEASURES = {
    "wave": "makespan",
    "flow": "service_time_all",
    "orders": "order_time_all",
    "site": "order_time_all",
}

_MOST_TRAINED_ROBOTS, _MOST_TRAINED_SKUS = 100, 200
_STEP_SECONDS, _SETUP_SECONDS = 1, 30


def entrants(suite: str, policies: Any, planner: str) -> list[PolicySpec]:
    """The policies, led by the one that scores are measured against."""
    check_choice("suite", suite, SUITES)
    reference = PolicySpec.of(REFERENCE, planner if suite == BENCH_1 else REFERENCE_PLANNER)
    if isinstance(policies, Mapping):
        if policies.get(REFERENCE, REFERENCE) != REFERENCE:
            raise InputError(f"the label {REFERENCE!r} belongs to the benchmark's reference; choose another")
        return read_policy_specs({REFERENCE: reference, **policies} | {REFERENCE: reference}, planner)
    given = [policies] if isinstance(policies, str) or not isinstance(policies, Iterable) else policies
    # Under another planner than the reference's, `nearest` is a policy like any other.
    other = dataclasses.replace(reference, label=f"{REFERENCE},planner={planner}", planner=planner)
    listed: list[Any] = [reference]
    for policy in given:
        if not (isinstance(policy, str) and policy == REFERENCE):
            listed.append(policy)
        elif planner != reference.planner:
            listed.append(other)
    return read_policy_specs(listed, planner)


def suite_scenarios(suite: str, names: Iterable[str] | None, tracks: Iterable[str] | None) -> list[str]:
    """Those that are named and those of the tracks, in the suite's order. A name may leave out the suite's."""
    known = SUITES[suite]
    if names is None and tracks is None:
        return list(known)
    chosen = [name if "/" in name else f"{suite}/{name}" for name in _listed(names)]
    for name in chosen:
        check_choice("scenario", name, known)
    for track in (tracks := _listed(tracks)):
        check_choice("track", track, dict.fromkeys(map(track_of, known)))
    return [name for name in known if name in chosen or track_of(name) in tracks]


def _listed(names: Iterable[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(map(str, names))


def unsupported_tracks(policy_spec: PolicySpec, scenarios: list[str]) -> set[str]:
    """The tracks that have a scenario which the policy refuses. It must support one."""
    policy, reasons = policy_spec.build(), dict[str, str]()
    for name in scenarios:
        try:
            check_fit(policy, Scenario.of(name))
        except InputError as error:
            reasons.setdefault(track_of(name), f"{name}: {error}")
    if reasons and set(reasons) == set(map(track_of, scenarios)):
        raise InputError(f"{policy_spec.label} can run none of these tracks; {next(iter(reasons.values()))}")
    return set(reasons)


def short_name(scenario: str) -> str:
    return scenario.partition("/")[2]


def kind_of(scenario: str) -> str:
    return short_name(scenario).partition("-")[0]


def track_of(scenario: str) -> str:
    return TRACKS[kind_of(scenario)]


def is_wave(scenario: str) -> bool:
    return kind_of(scenario) == "wave"


def is_unfinished(episode: Episode) -> bool:
    return is_wave(episode.scenario) and episode.measures["makespan"] is None


def is_outside_training(settings: Mapping[str, Any]) -> bool:
    """Whether the fleet or the demand goes beyond what any learner that we ship may be trained on."""
    return (
        settings.get("n_robots", 0) > _MOST_TRAINED_ROBOTS
        or settings.get("n_skus", 0) > _MOST_TRAINED_SKUS
        or settings.get("size_spread") is not None
    )


def figure(episode: Episode, tail: bool = False) -> float:
    """The figure that an episode is scored by, in steps, or that of its slowest tasks or orders.

    An unfinished wave gets the makespan that its pace would give.
    """
    measures, name = episode.measures, MEASURES[kind_of(episode.scenario)]
    if tail:
        return measures["order_time_tail" if name == "order_time_all" else "service_time_tail"]
    if name != "makespan":
        return measures[name]
    return (
        measures["steps"] * measures["offered"] / measures["completed"] if measures["completed"] else math.inf
    )


def keeps_real_time(episode: Episode) -> bool:
    """Whether each decision was ready within its step, and one core would have done them all in time."""
    first, slowest, cpu = (
        episode.timing[f"{name}_seconds"] or 0
        for name in ("first_decision", "slowest_decision", "policy_cpu")
    )
    return (
        first <= _SETUP_SECONDS
        and slowest <= _STEP_SECONDS
        and cpu <= _SETUP_SECONDS + _STEP_SECONDS * episode.measures["steps"]
    )


def suite_of(results: ResultSet) -> str:
    """The suite that some results are of. Those that cannot be scored are refused."""
    suite = next((name for name in SUITES if set(results.scenarios) <= set(SUITES[name])), None)
    if suite is None or REFERENCE not in results.policies or not (results.scenarios and results.seeds):
        raise InputError(f"these are not results of the benchmark {' or '.join(SUITES)}")
    if suite == BENCH_2 and (planner := results.policies[REFERENCE]["planner"]) != REFERENCE_PLANNER:
        raise InputError(f"{suite} needs {REFERENCE} under {REFERENCE_PLANNER}, but it ran under {planner}")
    for failure in results.failures:
        if failure.policy == REFERENCE:
            raise InputError(
                f"nothing can be scored, since {REFERENCE} failed on {failure.scenario}, "
                f"seed {failure.seed}: {failure.error}"
            )
    return suite


def warn_if_reserved(scenario: Scenario) -> None:
    """Warn if a scenario for training or tuning uses a floor that is reserved for the benchmark."""
    name = scenario.setup.layout.name
    if name in {f"random-{seed}" for seed in RESERVED_SEEDS}:
        warn(
            f"layout {name!r} is reserved for the benchmark; a policy that trains on it has no valid score there"
        )
