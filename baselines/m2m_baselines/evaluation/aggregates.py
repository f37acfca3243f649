"""Statistics over a suite of scenarios, after Agarwal, Schwarzer, Castro, Courville and Bellemare (NeurIPS 2021).

Their bootstrap draws each policy's runs apart. Ours draws the same seeds for all, since those play the same tasks.

Scores are arrays whose last two axes are scenarios and seeds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from m2m_baselines.evaluation.statistics import summarise
from m2m_env.jit.arrays import Floats

_RESAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    """A statistic of the benchmark, with its 95% interval.

    Args:
        value: The statistic.
        low: The lower end of the interval.
        high: Its upper end.
    """

    value: float
    low: float
    high: float


def interquartile_mean(scores: Floats) -> Floats:
    from scipy.stats import trim_mean

    return trim_mean(scores.reshape(*scores.shape[:-2], -1), 0.25, axis=-1)


def geometric_mean(scores: Floats) -> Floats:
    """Of each scenario's mean score, so that every scenario counts, and a loss as much as a gain of that ratio."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(scores.mean(axis=-1)).mean(axis=-1))


def lead(ours: Floats, theirs: Floats) -> Floats:
    return interquartile_mean(ours) - interquartile_mean(theirs)


def improvement(ours: Floats, theirs: Floats) -> Floats:
    """The chance that one of our runs beats one of theirs on a scenario drawn at random. A tie counts half."""
    return (np.sign(ours[..., None] - theirs[..., None, :]).mean(axis=(-3, -2, -1)) + 1) / 2


def profile(scores: Floats, thresholds: Floats) -> Floats:
    """For each threshold, the share of runs that score above it."""
    return (scores[..., None] > thresholds).mean(axis=(-3, -2))


def bootstrap(statistic: Callable[..., Floats], *scores: Floats) -> Floats:
    """The percentile interval, as (low, high). Seeds are drawn again within each scenario, alike for all `scores`."""
    scenarios, seeds = scores[0].shape
    # RandomState's numbers are frozen, so every release of NumPy gives the same interval.
    drawn = np.random.RandomState(0).randint(seeds, size=(_RESAMPLES, scenarios, seeds))
    resampled = [table[np.arange(scenarios)[:, None], drawn] for table in scores]
    return np.percentile(statistic(*resampled), [2.5, 97.5], axis=0)


def estimate(statistic: Callable[..., Floats], *scores: Floats) -> Estimate:
    return Estimate(float(statistic(*scores)), *bootstrap(statistic, *scores).tolist())


def log_by_seed(scores: Floats) -> Floats:
    """The logarithm of each seed's geometric mean. Scenarios share a seed's luck, so only seeds are independent."""
    with np.errstate(divide="ignore"):
        return np.log(scores).mean(axis=0)


def geometric_ratio(ours: Floats, theirs: Floats) -> Estimate:
    """The ratio of two geometric means, with Student's interval over the seeds. A single score of 0 decides it."""
    if not (ours.all() and theirs.all()):
        return Estimate(*[math.inf if ours.all() else 0.0] * 3)
    summary = summarise((log_by_seed(ours) - log_by_seed(theirs)).tolist())
    assert summary is not None
    low, high = (-math.inf, math.inf) if summary.n == 1 else (summary.low, summary.high)
    with np.errstate(over="ignore"):
        return Estimate(*np.exp(np.array([summary.mean, low, high])).tolist())
