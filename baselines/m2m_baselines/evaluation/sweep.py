"""Running every policy on every scenario with every seed."""

import contextlib
import dataclasses
import os
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from m2m_baselines.evaluation.episodes import Episode, check_fit, run_episode
from m2m_baselines.evaluation.policy_specs import OWN_PLANNER, PolicySpec
from m2m_baselines.evaluation.provenance import describe, digest, library_versions, policy_digest
from m2m_baselines.evaluation.results import Failure, ResultSet
from m2m_baselines.evaluation.storage import read_json, write_json
from m2m_baselines.evaluation.workers import SchedulerLostError, run_trials
from m2m_baselines.metrics.compute import ComputeMeter
from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import check_writable
from m2m_env.files.suite_scenarios import policy_seed, suite_name
from m2m_env.layouts.generator import is_built_in
from m2m_env.protocols import Policy
from m2m_env.scenario import Scenario


@dataclass(frozen=True)
class Trial:
    policy_spec: PolicySpec
    name: str  # of the scenario
    scenario: Scenario
    seed: int
    path: Path | None  # where its episode is saved

    def play(self) -> Episode:
        meter, names = ComputeMeter(), (self.policy_spec.label, self.name)
        return run_episode(meter.call(self.policy_spec.build), self.scenario, self.seed, names, meter=meter)

    def run(self) -> Episode | Failure:
        """An exception becomes text here, because many cannot be pickled on their way out of a worker."""
        try:
            return self.play()
        except (Exception, SystemExit) as error:
            return self.failure(error)

    def failure(self, error: BaseException) -> Failure:
        trace = "".join(traceback.format_exception(error))
        return Failure(
            self.policy_spec.label, self.name, self.seed, f"{type(error).__name__}: {error}", trace
        )

    def load(self) -> Episode | None:
        with contextlib.suppress(InputError, TypeError):  # missing or damaged: run it again
            if self.path:
                saved = Episode(**read_json(self.path, "m2m-episode"))
                return dataclasses.replace(saved, policy=self.policy_spec.label, scenario=self.name)
        return None


def run_or_load(
    trials: Sequence[Trial],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> list[Episode | Failure]:
    """The outcome of each trial. An episode is saved as soon as it is done, and one that was saved is not run again."""
    outcomes: dict[int, Any] = {id(trial): episode for trial in trials if (episode := trial.load())}
    report = progress or (lambda done, total: None)
    report(len(outcomes), len(trials))
    try:
        for trial, outcome in run_trials(
            Trial.run, [t for t in trials if id(t) not in outcomes], workers, scheduler
        ):
            if isinstance(outcome, Episode) and trial.path:
                write_json(trial.path, "m2m-episode", dataclasses.asdict(outcome))
            outcomes[id(trial)] = trial.failure(outcome) if isinstance(outcome, BaseException) else outcome
            report(len(outcomes), len(trials))
    except SchedulerLostError as error:
        done = (
            f"{sum(isinstance(outcome, Episode) for outcome in outcomes.values())} of {len(trials)} episodes"
        )
        way_out = (
            f"{done} are saved in {folder}; to resume, run the same again with a scheduler that is up, or with none"
            if (folder := trials[0].path and trials[0].path.parents[1])
            else f"{done} had finished; give a `folder`, so that the same call can resume where it stopped"
        )
        raise InputError(f"{error}. {way_out}") from None

    return [outcomes[id(trial)] for trial in trials]


def run_sweep(
    policies: Iterable[Any] | Mapping[str, Any],
    scenarios: Any,
    seeds: int | Iterable[int],
    settings: dict[str, Any],
    *,
    planner: str = "pbs",
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    left_out: Collection[tuple[str, str]] = (),
) -> ResultSet:
    """Run or load every episode. `m2m_baselines.compare` describes the arguments.

    `left_out` has the labels of each policy and scenario that are not to be run together.
    """
    policy_specs, named, seed_list = (
        read_policy_specs(policies, planner),
        _scenarios(scenarios, settings),
        _seeds(seeds),
    )
    if workers is not None:
        workers = check_integer("workers", workers, 1)
        if scheduler:
            warn(f"workers={workers} has no effect with a scheduler, whose cluster has its own")
    if folder is not None:
        check_writable(Path(folder, "episodes", "episode"))
    described = {name: describe(scenario) for name, scenario in named.items()}
    # This builds each policy, so a bad name fails before anything runs.
    digests = {policy_spec.label: policy_digest(policy_spec) for policy_spec in policy_specs}
    built = {policy_spec.label: policy_spec.build_with_planner() for policy_spec in policy_specs}
    for label, (policy, _) in built.items():
        _check_fits(policy, {name: each for name, each in named.items() if (label, name) not in left_out})

    def path_of(policy_spec: PolicySpec, name: str, seed: int) -> Path | None:
        key = digest(digests[policy_spec.label], described[name], seed, policy_seed(name, seed))
        return None if folder is None else Path(folder, "episodes", f"{key}.json")

    trials = [
        Trial(policy_spec, name, scenario, seed, path_of(policy_spec, name, seed))
        for name, scenario in named.items()
        for seed in seed_list
        for policy_spec in policy_specs
        if (policy_spec.label, name) not in left_out
    ]
    ordered = run_or_load(trials, workers, scheduler, progress)
    own = {outcome.policy for outcome in ordered if isinstance(outcome, Episode) and outcome.plans_itself}
    return ResultSet(
        policies={
            label: {"planner": OWN_PLANNER if label in own else planner_name, "digest": digests[label]}
            for label, (_, planner_name) in built.items()
        },
        scenarios=described,
        seeds=seed_list,
        libraries=library_versions(),
        episodes=[outcome for outcome in ordered if isinstance(outcome, Episode)],
        failures=[outcome for outcome in ordered if isinstance(outcome, Failure)],
    )


def _check_fits(policy: Policy, scenarios: dict[str, Scenario]) -> None:
    for name, scenario in scenarios.items():
        try:
            check_fit(policy, scenario)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def distinct(labels: list[str]) -> list[str]:
    """Number the labels that repeat."""
    return [
        f"{label} ({labels[: index + 1].count(label)})" if label in labels[:index] else label
        for index, label in enumerate(labels)
    ]


def read_policy_specs(policies: Iterable[Any] | Mapping[str, Any], planner: str) -> list[PolicySpec]:
    if isinstance(policies, str) or not isinstance(policies, Iterable):
        policies = [policies]
    pairs = policies.items() if isinstance(policies, Mapping) else ((None, policy) for policy in policies)
    policy_specs = [PolicySpec.of(policy, planner, label) for label, policy in pairs]
    if not policy_specs:
        raise InputError("there is no policy to run")
    labels = distinct([policy_spec.label for policy_spec in policy_specs])
    return [
        dataclasses.replace(policy_spec, label=label)
        for policy_spec, label in zip(policy_specs, labels, strict=True)
    ]


def _scenarios(scenarios: Any, settings: dict[str, Any]) -> dict[str, Scenario]:
    def resolve(given: Any) -> Scenario:
        if isinstance(given, str) and is_built_in(given):
            return Scenario.of(**{"layout": given, **settings})
        return Scenario.of(given, **settings)

    if isinstance(scenarios, Mapping):
        named = {str(name): resolve(given) for name, given in scenarios.items()}
    else:
        many = isinstance(scenarios, Iterable) and not isinstance(scenarios, str)
        sources = list(scenarios) if many else [scenarios]
        resolved = [resolve(given) for given in sources]
        named = dict(zip(distinct(scenario_labels(resolved, sources)), resolved, strict=True))
    if not named:
        raise InputError("there is no scenario to run")
    return named


def scenario_labels(scenarios: list[Scenario], sources: list[Any]) -> list[str]:
    """A benchmark scenario's name, or the layout with its density or task file; and the fleet, where that differs."""
    named = [(each, _suite_label(each, source)) for each, source in zip(scenarios, sources, strict=True)]
    fleets_differ = len({each.setup.n_robots for each, name in named if not name}) > 1
    return [
        name
        or f"{each.setup.layout.name} {each.setup.tasks.name if each.setup.tasks else f'{100 * each.density:g}%'}"
        + f" {each.setup.n_robots} robot{'s' * (each.setup.n_robots != 1)}" * fleets_differ
        for each, name in named
    ]


def _suite_label(scenario: Scenario, source: Any) -> str | None:
    """A benchmark scenario with a setting changed is no longer that scenario."""
    name = suite_name(source)
    return name if name and scenario == Scenario.of(name) else None


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        check_integer("seeds", seeds, 1, 10**6)
        return list(range(seeds))
    given = list(seeds)
    for seed in given:
        check_integer("seed", seed, 0)
    if not given or len(set(given)) < len(given):
        raise InputError(f"seeds={given}, but there must be at least one, and no seed twice")
    return [int(seed) for seed in given]
