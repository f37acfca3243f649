"""The scores of a benchmark run, and what follows from them."""

from dataclasses import dataclass

from m2m_baselines.evaluation import aggregates
from m2m_baselines.evaluation.aggregates import Estimate
from m2m_baselines.reports.comparison import Results
from m2m_baselines.suites.benchmark import REFERENCE, check_scorable, figures
from m2m_env.core.codes import Floats


@dataclass(frozen=True)
class Standings:
    results: Results

    def __post_init__(self) -> None:
        check_scorable(self.results)

    def scores(self, policy: str) -> Floats:
        """`nearest`'s figure divided by the policy's, by scenario and seed."""
        return figures(self.results, REFERENCE) / figures(self.results, policy)

    def iqm(self, policy: str) -> Estimate:
        """The interquartile mean of the scores."""
        return aggregates.estimate(aggregates.interquartile_mean, self.scores(policy))

    def lead(self, policy: str, other: str) -> Estimate:
        """The difference of two interquartile means. Its interval is paired by seed, so it is the one to test."""
        return aggregates.estimate(aggregates.lead, self.scores(policy), self.scores(other))

    def improvement(self, policy: str, other: str = REFERENCE) -> Estimate:
        """The probability that a run of `policy` scores higher than a run of `other`."""
        return aggregates.estimate(aggregates.improvement, self.scores(policy), self.scores(other))

    def ranking(self) -> list[str]:
        """The policies, best first."""
        return sorted(
            self.results.policies,
            key=lambda policy: -float(aggregates.interquartile_mean(self.scores(policy))),
        )
