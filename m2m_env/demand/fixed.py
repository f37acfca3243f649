"""Fixed demand: tasks that follow from the seed alone.

They are drawn against a virtual stock, which changes as if each task were done the moment that it arrives. So every
outbound task has an item that is stored or on its way, and every inbound one will have a cell.
"""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.demand.stream import draw_sku
from m2m_env.demand.variation import LoadProfile, Popularity, new_profile, time_of_load, update_popularity
from m2m_env.jit.arrays import Ints, Records, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Rng, uniform

FIXED_TASK = np.dtype(
    [("number", "i8"), ("place", "f8"), ("released", "i4"), ("sku", "i4"), ("inbound", "?")], align=True
)
"""`place` is in [0, 1), and picks an inbound task's station where stations are shared."""
_CLOCK = np.dtype([("count", "i8"), ("next", "f8")])
_NEVER = 2**31 - 1
_SWING = 0.02
"""The share of the storage by which the virtual stock can stray from its target."""


class Arrivals(NamedTuple):
    rate: float
    poisson: bool
    profile: LoadProfile
    clock: Records  # (1,) the tasks so far, and the time of the next in units of the mean gap
    rng: Rng


class VirtualStock(NamedTuple):
    stock: Ints  # (SKUs,)
    target: int  # items
    cells: int
    popularity: Popularity
    rng: Rng


def new_arrivals(rate: float, poisson: bool, profile: LoadProfile, rng: Rng) -> Arrivals:
    """Call `draw_gap` once on the result, to draw the time of the first task."""
    return Arrivals(rate, poisson, profile, np.zeros(1, _CLOCK), rng)


NO_ARRIVALS = new_arrivals(0.0, False, new_profile(), np.zeros(1, np.uint64))


@kernel
def draw_gap(arrivals: Arrivals) -> None:
    arrivals.clock[0]["next"] += -math.log1p(-uniform(arrivals.rng)) if arrivals.poisson else 1.0


@inner
def next_time(arrivals: Arrivals) -> int:
    """The step in which the next task arrives. The small margin keeps rounding from delaying a steady arrival."""
    if arrivals.rate == 0:
        return _NEVER
    load = min(arrivals.clock[0]["next"] / arrivals.rate * (1 - 1e-12), _NEVER**2)
    return int(min(time_of_load(arrivals.profile, load), _NEVER))


@inner
def count_arrivals(arrivals: Arrivals, time: int, most: int) -> int:
    """How many tasks have arrived by `time`. Later calls may not ask for an earlier time."""
    clock = arrivals.clock[0]
    while clock["count"] < most and next_time(arrivals) <= time:
        clock["count"] += 1
        draw_gap(arrivals)
    return clock["count"]


@kernel
def draw_tasks(arrivals: Arrivals, virtual: VirtualStock, tasks: Records) -> None:
    """Fill `tasks` with the next ones. Their kinds do not depend on the rate, nor without drift their SKUs."""
    clock, level, swing = arrivals.clock[0], 0, max(1.0, _SWING * virtual.cells)
    for count in virtual.stock:
        level += count
    for task in tasks:
        task["number"], task["released"] = clock["count"], next_time(arrivals)
        clock["count"] += 1
        draw_gap(arrivals)
        wants_more = uniform(virtual.rng) < 0.5 + (virtual.target - level) / (2 * swing)
        inbound = level == 0 or (wants_more and level < virtual.cells)
        task["inbound"], task["place"] = inbound, uniform(virtual.rng)
        update_popularity(virtual.popularity, int64(task["released"]))
        task["sku"] = draw_sku(virtual.popularity.weights, virtual.rng, virtual.stock, int(not inbound))
        virtual.stock[task["sku"]] += 1 if inbound else -1
        level += 1 if inbound else -1
