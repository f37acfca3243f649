"""The sizes that decide an environment's spaces."""

from collections.abc import Iterable
from typing import NamedTuple

from m2m_env.features import Feature


class Sizes(NamedTuple):
    """Those of one scenario, or the largest of many."""

    rows: int
    columns: int
    robots: int
    pool: int
    skus: int
    queue: int
    sites: int = 0  # storage cells and stations
    features_on: frozenset[Feature] = frozenset()  # in at least one of the scenarios
    features_off: frozenset[Feature] = frozenset()  # in at least one of the scenarios
    battery: int = 0  # the charge of a full one
    chargers: int = 0
    errands: int = 0  # the most between a task's start and its destination; at least 1 while errands are on

    @property
    def has_shared(self) -> bool:
        """Whether any scenario shares its stations. Programs may read this from `ScenarioSampler.sizes`."""
        return Feature.SHARED_STATIONS in self.features_on

    @property
    def has_claimed(self) -> bool:
        """Whether any scenario claims its stations."""
        return Feature.SHARED_STATIONS in self.features_off


def largest(sizes: Iterable[Sizes]) -> Sizes:
    return Sizes._make(
        frozenset().union(*values) if isinstance(values[0], frozenset) else max(values)
        for values in zip(*sizes, strict=True)
    )
