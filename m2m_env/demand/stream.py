"""The endless task stream, which steers the stock towards a target density."""

import math
from typing import NamedTuple

from m2m_env.demand.pool import (
    InventoryCounts,
    choose_station,
    could_store_another,
    has_room,
    open_inbound,
    open_outbound,
)
from m2m_env.demand.variation import (
    LoadProfile,
    Popularity,
    load_time,
    update_popularity,
)
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Floats, Ints, int64
from m2m_env.jit.decorators import inner
from m2m_env.jit.rng import Rng, uniform
from m2m_env.state.state import State


class Stream(NamedTuple):
    rate: float  # tasks offered a step
    poisson: bool
    profile: LoadProfile
    density: float
    n_tasks: int  # after which it ends, or NONE
    popularity: Popularity
    rng: Rng


@inner
def _count_arrivals(stream: Stream, time: int) -> int:
    before, after = load_time(stream.profile, time), load_time(stream.profile, time + 1)
    if not stream.poisson:
        return math.floor(after * stream.rate) - math.floor(before * stream.rate)
    count, elapsed = 0, -math.log1p(-uniform(stream.rng))
    while elapsed < (after - before) * stream.rate:
        count += 1
        elapsed -= math.log1p(-uniform(stream.rng))
    return count


@inner
def draw_sku(popularity: Floats, rng: Rng, spare: Ints, fewest: int) -> int:
    """Draw a SKU by popularity, among those with at least `fewest` spare items. Returns NONE if there is none."""
    total = 0.0
    for sku in range(len(spare)):
        total += popularity[sku] * (spare[sku] >= fewest)
    mark, chosen = uniform(rng) * total, NONE
    for sku in range(len(spare)):
        if spare[sku] >= fewest and mark >= 0:
            mark -= popularity[sku]
            chosen = sku
    return chosen


@inner
def _offer_task(
    state: State, inventory: InventoryCounts, sites: Sites, stream: Stream, inbound_share: float
) -> None:
    if uniform(stream.rng) >= inbound_share:
        sku = draw_sku(stream.popularity.weights, stream.rng, inventory.spare, 1)
        if sku != NONE:
            open_outbound(state, inventory, sku, state.time[0])
    # A stream that ends cannot count on later outbound tasks to make room.
    elif stream.n_tasks == NONE or could_store_another(inventory, sites):
        station = choose_station(state, inventory, sites, stream.rng)
        if station != NONE:
            sku = draw_sku(stream.popularity.weights, stream.rng, inventory.spare, 0)
            open_inbound(state, inventory, station, sku, state.time[0])


@inner
def release_stream(state: State, inventory: InventoryCounts, sites: Sites, stream: Stream) -> None:
    """Offer this step's tasks. One that finds no slot, station or stock is refused."""
    totals = inventory.totals[0]
    gap = 100 * (stream.density - totals["stored"] / len(sites.storage))
    inbound_share = min(max(0.5 + (1.0 if stream.density <= 0.5 else 0.05) * gap, 0.15), 0.85)
    update_popularity(stream.popularity, int64(state.time[0]))
    for left in range(_count_arrivals(stream, state.time[0]), 0, -1):
        opened = totals["opened"]
        if opened == stream.n_tasks:
            return
        if not has_room(inventory):
            totals["refused"] += left
            return
        _offer_task(state, inventory, sites, stream, inbound_share)
        totals["refused"] += totals["opened"] == opened
