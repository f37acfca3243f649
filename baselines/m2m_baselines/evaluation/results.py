"""The outcome of a comparison."""

import itertools
from dataclasses import dataclass
from typing import Any

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.statistics import Summary, summarise
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError


@dataclass(frozen=True)
class Failure:
    """An episode that raised an exception. The rest of its sweep went on.

    Args:
        policy: The policy's label.
        scenario: The scenario's label.
        seed: The episode's seed.
        error: The type and the message of the exception.
        traceback: Where it was raised.
    """

    policy: str
    scenario: str
    seed: int
    error: str
    traceback: str = ""


@dataclass(frozen=True)
class ResultSet:
    """Every episode of a sweep, and what it takes to repeat them."""

    policies: dict[str, dict[str, str]]
    scenarios: dict[str, dict[str, Any]]
    seeds: list[int]
    libraries: dict[str, str]
    episodes: list[Episode]
    failures: list[Failure]

    def episodes_of(self, policy: str, scenario: str | None = None) -> list[Episode]:
        """The episodes of one policy on one scenario.

        Args:
            policy: A policy's label.
            scenario: A scenario's label. It may be left out if there is only one.
        """
        if scenario is None and len(self.scenarios) > 1:
            raise InputError(f"name a scenario; choose from: {', '.join(self.scenarios)}")
        scenario = next(iter(self.scenarios)) if scenario is None else scenario
        check_choice("policy", policy, self.policies)
        check_choice("scenario", scenario, self.scenarios)
        return [
            episode for episode in self.episodes if (episode.policy, episode.scenario) == (policy, scenario)
        ]

    def warning_lines(self) -> list[str]:
        """For each policy and scenario, the warnings of the first episode that has any."""
        lines = []
        for policy, scenario in itertools.product(self.policies, self.scenarios):
            if warned := [episode for episode in self.episodes_of(policy, scenario) if episode.warnings]:
                more = f" (and {len(warned) - 1} more seeds)" * (len(warned) > 1)
                lines += [
                    f"{policy} on {scenario}, seed {warned[0].seed}{more}: {text}"
                    for text in warned[0].warnings
                ]
        return lines

    def values(
        self, policy: str, scenario: str | None = None, measure: str = "throughput"
    ) -> dict[int, float]:
        """A dict of one measure by seed, for the seeds on which it is defined.

        Args:
            policy: A policy's label.
            scenario: A scenario's label. It may be left out if there is only one.
            measure: A key of `Episode.measures` or `Episode.timing`.
        """
        found = {}
        for episode in self.episodes_of(policy, scenario):
            measures = {**episode.measures, **episode.timing}
            check_choice("measure", measure, measures)
            if measures[measure] is not None:
                found[episode.seed] = measures[measure]
        return found

    def summary(
        self, policy: str, scenario: str | None = None, measure: str = "throughput"
    ) -> Summary | None:
        """The `Summary` of one measure over the seeds, or None if no episode has it.

        Args:
            policy: A policy's label.
            scenario: A scenario's label. It may be left out if there is only one.
            measure: A key of `Episode.measures` or `Episode.timing`.
        """
        return summarise(list(self.values(policy, scenario, measure).values()))

    def difference(
        self, policy: str, other: str, scenario: str | None = None, measure: str = "throughput"
    ) -> Summary | None:
        """The `Summary` of one policy's measure minus another's, paired by seed.

        Args:
            policy: A policy's label.
            other: The label of the policy whose values are subtracted.
            scenario: A scenario's label. It may be left out if there is only one.
            measure: A key of `Episode.measures` or `Episode.timing`.
        """
        ours, theirs = self.values(policy, scenario, measure), self.values(other, scenario, measure)
        return summarise([ours[seed] - theirs[seed] for seed in ours if seed in theirs])
