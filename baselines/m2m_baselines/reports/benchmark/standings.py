"""The scores of a benchmark run, and what follows from them."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from m2m_baselines.evaluation import aggregates
from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import Failure
from m2m_baselines.reports.comparison import Results
from m2m_baselines.suites.benchmark.fresh_seeds import FRESH_SEEDS
from m2m_baselines.suites.benchmark.protocol import (
    REFERENCE,
    TRACKS,
    figure,
    is_outside_training,
    suite_of,
    track_of,
)
from m2m_env.checks.values import check_choice, check_flag
from m2m_env.errors import InputError
from m2m_env.files.suite_scenarios import BENCH_1, BENCH_2, SCENARIOS
from m2m_env.jit.arrays import Flags, Floats

OUTSIDE = "outside"
"""Stands for a track of the scenarios that lie outside our learners' training."""


@dataclass(frozen=True)
class Standings:
    results: Results

    def __post_init__(self) -> None:
        try:
            is_whole = np.isfinite(self._figures[REFERENCE]).all()
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise InputError(f"these results are damaged: {error!r}") from None
        if not is_whole:
            raise InputError(
                f"nothing can be scored, since {REFERENCE} lacks an episode or did no task in one"
            )

    @functools.cached_property
    def suite(self) -> str:
        """The name of the suite that was run."""
        return suite_of(self.results)

    @property
    def fresh_seeds(self) -> list[int]:
        """The seeds that were drawn for this run, if any."""
        return [seed for seed in self.results.seeds if self.suite == BENCH_2 and seed >= FRESH_SEEDS.start]

    @functools.cached_property
    def _figures(self) -> dict[str, Floats]:
        """For each policy, an array by figure (the usual one, and any tail), scenario and seed.

        An episode that failed or is missing has infinite figures, and a scenario that was left out has NaN.
        """
        results, tails = self.results, (False, True) if self.suite == BENCH_2 else (False,)
        rows, columns = (
            {key: i for i, key in enumerate(keys)} for keys in (results.scenarios, results.seeds)
        )
        if min(results.seeds) < 0 or len(columns) < len(results.seeds):
            raise ValueError("the seeds must be different, and none negative")
        tables = {
            policy: np.full((len(tails), len(rows), len(columns)), math.nan) for policy in results.policies
        }
        runs: list[Episode | Failure] = [*results.episodes, *results.failures]
        if len({(run.policy, run.scenario, run.seed) for run in runs}) < len(runs):
            raise ValueError("an episode is there twice")
        for policy, scenario in {(run.policy, run.scenario) for run in runs}:
            tables[policy][:, rows[scenario]] = math.inf
        for episode in results.episodes:
            figures = [figure(episode, tail) for tail in tails]
            if not all(each > 0 for each in figures):
                raise ValueError(f"an episode took {figures} steps")
            tables[episode.policy][:, rows[episode.scenario], columns[episode.seed]] = figures
        return tables

    def _steps(self, policy: str, tail: bool = False, fresh: bool = False) -> Floats:
        """A policy's figures by scenario and seed."""
        check_choice("policy", policy, self.results.policies)
        if (tail := check_flag("tail", tail)) and self.suite == BENCH_1:
            raise InputError(f"{BENCH_1} has no score for the slowest tasks; {BENCH_2} has")
        chosen = np.isin(self.results.seeds, self.fresh_seeds) == check_flag("fresh", fresh)
        if not chosen.any():
            raise InputError("this run has no fresh seeds" if fresh else "this run has only fresh seeds")
        return self._figures[policy][int(tail)][:, chosen]

    def _chosen(self, track: str | None) -> Flags:
        """Which of the scenarios that were run are in a track."""
        if track is not None:
            check_choice("track", track, [*TRACKS.values(), OUTSIDE])
        return np.array(
            [
                self.suite == BENCH_2 and is_outside_training(SCENARIOS[name])
                if track == OUTSIDE
                else track in (None, track_of(name))
                for name in self.results.scenarios
            ]
        )

    def _is_ranked(self, policy: str, track: str | None) -> bool:
        steps = self._steps(policy)[self._chosen(track)]
        return bool(steps.size) and not np.isnan(steps).any()

    def _whole_scores(
        self, policy: str, track: str | None = None, tail: bool = False, fresh: bool = False
    ) -> Floats:
        """The scores in a track, all of which the policy must have run."""
        if not self._chosen(track).any():
            raise InputError(f"no scenario of {track!r} was run")
        if not self._is_ranked(policy, track):
            tracks = [each for each in TRACKS.values() if self._is_ranked(policy, each)]
            raise InputError(f"{policy} has a score only in these tracks: {', '.join(tracks) or 'none'}")
        return self.scores(policy, tail=tail, fresh=fresh)[self._chosen(track)]

    def scores(self, policy: str, *, tail: bool = False, fresh: bool = False) -> Floats:
        """An array by scenario and seed of `nearest`'s figure divided by the policy's, so that higher is better.

        It is 0 for an episode that failed, and NaN in a track that the policy does not support.

        Args:
            policy: A policy's label.
            tail: Whether to take the figures of the slowest 5% of the tasks or orders.
            fresh: Whether to take the fresh seeds, in place of the public ones.
        """
        return self._steps(REFERENCE, tail, fresh) / self._steps(policy, tail, fresh)

    def score(
        self,
        policy: str,
        track: str | None = None,
        *,
        tail: bool = False,
        fresh: bool = False,
        over: str = REFERENCE,
    ) -> Estimate:
        """The score of m2m-bench-2, as an `Estimate`. It is the geometric mean of `scores` over scenarios and seeds.

        Args:
            policy: A policy's label.
            track: `"waves"`, `"flows"`, `"orders"` or `"sites"`, or `"outside"` for the scenarios that lie outside our
                learners' training. None takes all that were run.
            tail: As for `scores`.
            fresh: As for `scores`.
            over: The label of a policy by whose score to divide. The interval is paired by seed.
        """
        ours, theirs = (self._whole_scores(each, track, tail, fresh) for each in (policy, over))
        return aggregates.geometric_ratio(ours, theirs)

    def iqm(self, policy: str) -> Estimate:
        """The interquartile mean of a policy's scores, which is the mean of their middle half, as an `Estimate`.

        Args:
            policy: A policy's label.
        """
        return aggregates.estimate(aggregates.interquartile_mean, self._whole_scores(policy))

    def geometric_mean(self, policy: str, kind: str | None = None) -> Estimate:
        """The geometric mean over scenarios of a policy's mean score, as an `Estimate`. In m2m-bench-2, it is `score`.

        Args:
            policy: A policy's label.
            kind: `"wave"` or `"flow"` for those scenarios alone. None takes all that were run.
        """
        check_choice("kind", kind or "wave", TRACKS)
        track = TRACKS[kind] if kind else None
        if self.suite == BENCH_2:
            return self.score(policy, track)
        return aggregates.estimate(aggregates.geometric_mean, self._whole_scores(policy, track))

    def lead(self, policy: str, other: str) -> Estimate:
        """The difference of two interquartile means. Its interval is paired by seed, so it is the one to test.

        Args:
            policy: A policy's label.
            other: The label of the policy whose mean is subtracted.
        """
        return aggregates.estimate(aggregates.lead, self._whole_scores(policy), self._whole_scores(other))

    def improvement(self, policy: str, other: str = REFERENCE) -> Estimate:
        """The probability that a run of one policy scores higher than a run of another, as an `Estimate`.

        Args:
            policy: A policy's label.
            other: The label of the policy to beat.
        """
        return aggregates.estimate(
            aggregates.improvement, self._whole_scores(policy), self._whole_scores(other)
        )

    def ranking(self, track: str | None = None) -> list[str]:
        """The policies that have a score, best first: by `iqm` in m2m-bench-1, and by `score` in m2m-bench-2.

        Args:
            track: As for `score`.
        """

        def merit(policy: str) -> float:
            if self.suite == BENCH_2:
                return self.score(policy, track).value
            return float(aggregates.interquartile_mean(self._whole_scores(policy, track)))

        ranked = [policy for policy in self.results.policies if self._is_ranked(policy, track)]
        return sorted(ranked, key=lambda policy: -merit(policy))
