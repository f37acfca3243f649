"""Summaries over seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Summary:
    """One measure over seeds. With one seed, `std`, `low` and `high` are None.

    Args:
        n: The number of seeds.
        mean: The mean.
        median: The median.
        std: The sample standard deviation.
        low: The lower end of Student's 95% interval of the mean.
        high: Its upper end.
        max: The greatest value.
    """

    n: int
    mean: float
    median: float
    std: float | None
    low: float | None
    high: float | None
    max: float


def summarise(values: Sequence[float]) -> Summary | None:
    from scipy.special import stdtrit

    if not values:
        return None
    count = len(values)
    mean = float(np.mean(values))
    median = float(np.median(values))
    top = float(max(values))
    if count == 1:
        return Summary(count, mean, median, None, None, None, top)
    std = float(np.std(values, ddof=1))
    margin = float(stdtrit(count - 1, 0.975) * std / count**0.5)
    return Summary(count, mean, median, std, mean - margin, mean + margin, top)
