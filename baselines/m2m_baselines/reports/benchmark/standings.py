"""The scores of a benchmark run, and what follows from them."""

from dataclasses import dataclass

from m2m_baselines.evaluation import aggregates
from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.comparison import Results
from m2m_baselines.suites.benchmark import KINDS, REFERENCE, check_scorable, figures, kind_of
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError
from m2m_env.jit.arrays import Floats


@dataclass(frozen=True)
class Standings:
    results: Results

    def __post_init__(self) -> None:
        check_scorable(self.results)

    def scores(self, policy: str) -> Floats:
        """An array by scenario and seed of `nearest`'s figure divided by the policy's, so that higher is better.

        Args:
            policy: A policy's label.
        """
        return figures(self.results, REFERENCE) / figures(self.results, policy)

    def iqm(self, policy: str) -> Estimate:
        """The interquartile mean of a policy's scores, which is the mean of their middle half, as an `Estimate`.

        Args:
            policy: A policy's label.
        """
        return aggregates.estimate(aggregates.interquartile_mean, self.scores(policy))

    def geometric_mean(self, policy: str, kind: str | None = None) -> Estimate:
        """The geometric mean over scenarios of a policy's mean score, as an `Estimate`. Every scenario counts in it.

        Args:
            policy: A policy's label.
            kind: `"wave"` or `"flow"` for those scenarios alone. None takes all that were run.
        """
        check_choice("kind", kind or "wave", KINDS)
        chosen = [kind in (None, kind_of(scenario)) for scenario in self.results.scenarios]
        if not any(chosen):
            raise InputError(f"kind={kind!r}, but no such scenario was run")
        return aggregates.estimate(aggregates.geometric_mean, self.scores(policy)[chosen])

    def lead(self, policy: str, other: str) -> Estimate:
        """The difference of two interquartile means. Its interval is paired by seed, so it is the one to test.

        Args:
            policy: A policy's label.
            other: The label of the policy whose mean is subtracted.
        """
        return aggregates.estimate(aggregates.lead, self.scores(policy), self.scores(other))

    def improvement(self, policy: str, other: str = REFERENCE) -> Estimate:
        """The probability that a run of one policy scores higher than a run of another, as an `Estimate`.

        Args:
            policy: A policy's label.
            other: The label of the policy to beat.
        """
        return aggregates.estimate(aggregates.improvement, self.scores(policy), self.scores(other))

    def ranking(self) -> list[str]:
        """The policies, best first."""
        return sorted(
            self.results.policies,
            key=lambda policy: -float(aggregates.interquartile_mean(self.scores(policy))),
        )
