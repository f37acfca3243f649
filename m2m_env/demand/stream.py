"""The endless task stream, which steers the stock towards a target density."""

import math
from typing import NamedTuple

from m2m_env.core.chance import Chance, uniform
from m2m_env.core.codes import NONE, Floats, Ints
from m2m_env.core.compiled import inner, kernel
from m2m_env.core.floor import Sites
from m2m_env.core.state import State
from m2m_env.demand.pool import Ledger, choose_station, has_room, open_inbound, open_outbound


class Stream(NamedTuple):
    rate: float  # tasks offered a step
    poisson: bool
    density: float
    popularity: Floats  # (SKUs,)
    chance: Chance


@inner
def _count_arrivals(stream: Stream, time: int) -> int:
    if not stream.poisson:
        return math.floor((time + 1) * stream.rate) - math.floor(time * stream.rate)
    count, elapsed = 0, -math.log1p(-uniform(stream.chance))
    while elapsed < stream.rate:
        count += 1
        elapsed -= math.log1p(-uniform(stream.chance))
    return count


@inner
def _draw_sku(stream: Stream, spare: Ints, fewest: int) -> int:
    """A SKU by popularity, among those with at least `fewest` spare items; NONE if there is none."""
    total = 0.0
    for sku in range(len(spare)):
        total += stream.popularity[sku] * (spare[sku] >= fewest)
    mark, chosen = uniform(stream.chance) * total, NONE
    for sku in range(len(spare)):
        if spare[sku] >= fewest and mark >= 0:
            mark -= stream.popularity[sku]
            chosen = sku
    return chosen


@kernel
def release_stream(state: State, ledger: Ledger, sites: Sites, stream: Stream) -> None:
    """Offer this step's tasks. One that finds no slot, station or stock is not released."""
    time = state.time[0]
    gap = 100 * (stream.density - ledger.totals[0]["stored"] / len(sites.storage))
    inbound_share = min(max(0.5 + (1.0 if stream.density <= 0.5 else 0.05) * gap, 0.15), 0.85)
    for _ in range(_count_arrivals(stream, time)):
        if not has_room(state, ledger):
            return
        if uniform(stream.chance) < inbound_share:
            station = choose_station(state, ledger, sites, stream.chance)
            if station != NONE:
                open_inbound(state, ledger, station, _draw_sku(stream, ledger.spare, 0), time)
        else:
            sku = _draw_sku(stream, ledger.spare, 1)
            if sku != NONE:
                open_outbound(state, ledger, sku, time)
