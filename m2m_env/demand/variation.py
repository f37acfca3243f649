"""Demand that changes over an episode: its rate by a load profile, and its popular SKUs by drift.

Both follow from the time and the seed alone, so fixed demand stays the same for every policy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from m2m_env.jit.arrays import Floats, Longs
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.heap import count_at_most
from m2m_env.jit.rng import Rng, randint


class LoadProfile(NamedTuple):
    """Factors on the arrival rate, as a change of time. The *load time* is the sum of the factors over the steps."""

    ends: Floats  # (factors + 1,) the load time at the start and at the end of each part; empty for a constant rate
    steps: float  # of each part


class Popularity(NamedTuple):
    """Under drift, the weights move evenly from one random ranking of the SKUs to the next."""

    weights: Floats  # (SKUs,) as of the last call of `update_popularity`
    rankings: Floats  # (2, SKUs) the weights when the period begins, and when it ends; empty without drift
    steps: int  # of a period
    period: Longs  # (1,)
    rng: Rng


def new_profile(factors: Sequence[float] | None = None, steps: float = 0.0) -> LoadProfile:
    """The factors share `steps` evenly, and then begin again."""
    if factors is None:
        return LoadProfile(np.zeros(0), 0.0)
    return LoadProfile(np.cumsum([0.0, *factors]) * steps / len(factors), steps / len(factors))


@inner
def load_time(profile: LoadProfile, time: int) -> float:
    ends = profile.ends
    if len(ends) == 0:
        return float(time)
    parts = time / profile.steps
    rounds, part = divmod(int(parts), len(ends) - 1)
    return rounds * ends[-1] + ends[part] + (parts - int(parts)) * (ends[part + 1] - ends[part])


@inner
def time_of_load(profile: LoadProfile, load: float) -> float:
    """The inverse of `load_time`."""
    ends = profile.ends
    if len(ends) == 0:
        return load
    rounds, load = divmod(load, ends[-1])
    part = count_at_most(ends, load) - 1
    within = (load - ends[part]) / (ends[part + 1] - ends[part])
    return (rounds * (len(ends) - 1) + part + within) * profile.steps


def new_popularity(weights: Floats, drift: int | None, rng: Rng) -> Popularity:
    rankings = np.array([weights, weights]) if drift else np.zeros((2, 0))
    return Popularity(weights, rankings, drift or 0, np.full(1, -1, np.int64), rng)


NO_POPULARITY = new_popularity(np.zeros(0), None, np.zeros(1, np.uint64))


@inline
def _begin_period(popularity: Popularity) -> None:
    old, new = popularity.rankings[0], popularity.rankings[1]
    for sku in range(len(new)):
        other, old[sku] = randint(popularity.rng, sku + 1), new[sku]
        new[sku], new[other] = new[other], new[sku]


@inner
def update_popularity(popularity: Popularity, time: int) -> None:
    """Set the weights to those of a time, which may not be earlier than that of the last call."""
    if popularity.steps:
        period, elapsed = divmod(time, popularity.steps)
        for _ in range(min(period - popularity.period[0], 2)):  # two renew both rankings
            _begin_period(popularity)
        popularity.period[0], share, rankings = period, elapsed / popularity.steps, popularity.rankings
        for sku in range(len(popularity.weights)):
            popularity.weights[sku] = (1 - share) * rankings[0, sku] + share * rankings[1, sku]
