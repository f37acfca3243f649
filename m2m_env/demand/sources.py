"""Where an episode's first stock and its tasks come from."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from m2m_env.demand.admission import usable_slots
from m2m_env.demand.backlog import link_queues, new_backlog
from m2m_env.demand.fixed import FIXED_TASK, NO_ARRIVALS, Arrivals, VirtualStock, draw_gap, new_arrivals
from m2m_env.demand.orders.book import NO_BOOK
from m2m_env.demand.orders.generated import NO_STREAM
from m2m_env.demand.release import BacklogBuffer, Demand, Origin
from m2m_env.demand.stock import Items, full_items
from m2m_env.demand.stream import Stream
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.demand.transfers import Transfers
from m2m_env.demand.variation import NO_POPULARITY, LoadProfile, Popularity, new_popularity, new_profile
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Flags, Floats, Ints, ints
from m2m_env.seeding import Purpose, seeded

_FRONT = 2048
"""The waiting tasks of a fixed demand that are kept drawn, in addition to twice the pool."""

Source = tuple[Items, Demand]
"""The items in storage at reset, and the demand."""
_NO_ITEMS = full_items(ints(0), 1)


class Resolved(Protocol):
    """The part of a `Setup` that shapes demand."""

    @property
    def n_skus(self) -> int: ...
    @property
    def pool_size(self) -> int: ...
    @property
    def units_per_item(self) -> int: ...
    @property
    def stock(self) -> Items | None: ...
    @property
    def profile_steps(self) -> float: ...


class Settings(Protocol):
    """The part of a `Scenario` that shapes demand."""

    @property
    def setup(self) -> Resolved: ...
    @property
    def density(self) -> float: ...
    @property
    def sku_skew(self) -> float: ...
    @property
    def sku_drift(self) -> int | None: ...
    @property
    def load_profile(self) -> Sequence[float] | None: ...
    @property
    def release_rate(self) -> float: ...
    @property
    def arrivals(self) -> str: ...
    @property
    def n_tasks(self) -> int | None: ...
    @property
    def time_scale(self) -> float: ...


def _profile(settings: Settings) -> LoadProfile:
    return new_profile(settings.load_profile, settings.setup.profile_steps)


def first_stock(
    settings: Settings, sites: Sites, rng: np.random.Generator, seed: int
) -> tuple[Items, Popularity]:
    """The items, and the popularity of each SKU. Of a stock file's SKUs, those with more units are more popular."""
    skus, stock = settings.setup.n_skus, settings.setup.stock
    weights: Floats = np.arange(1.0, skus + 1) ** -float(settings.sku_skew)
    if stock is None:
        sku = rng.choice(skus, round(settings.density * len(sites.storage)), p=weights / weights.sum())
        stock = full_items(sku.astype(np.int32), settings.setup.units_per_item)
    else:
        weights = weights[np.argsort(-stock.units_by_sku(skus), kind="stable").argsort()]
    return stock, new_popularity(weights, settings.sku_drift, seeded(seed, Purpose.DRIFT))


def empty_demand(origin: Origin, n_tasks: int | None, sites: Sites) -> Demand:
    none, rng = ints(0), np.zeros(1, np.uint64)
    virtual = VirtualStock(none, 0, 0, NO_POPULARITY, rng)
    return Demand(
        origin.value,
        n_tasks or NONE,
        sites,
        Stream(0.0, False, new_profile(), 0.0, NONE, NO_POPULARITY, rng),
        BacklogBuffer(NO_ARRIVALS, NO_ARRIVALS, virtual, np.zeros(0, FIXED_TASK), 0, 0, 0),
        new_backlog(none, none, np.zeros(0, bool), 0, rng),
        Transfers(none, none, none),
        ints(1),
        NO_BOOK,
        NO_STREAM,
    )


def stream_source(settings: Settings, sites: Sites, rng: np.random.Generator, seed: int) -> Source:
    stock, popularity = first_stock(settings, sites, rng, seed)
    stream = Stream(
        float(settings.release_rate),
        settings.arrivals == "poisson",
        _profile(settings),
        float(settings.density),
        settings.n_tasks or NONE,
        popularity,
        seeded(seed, Purpose.STREAM),
    )
    return stock, empty_demand(Origin.STREAM, settings.n_tasks, sites)._replace(stream=stream)


def first_arrivals(settings: Settings, rate: float, seed: int) -> Arrivals:
    arrivals = new_arrivals(
        float(rate), settings.arrivals == "poisson", _profile(settings), seeded(seed, Purpose.ARRIVALS)
    )
    draw_gap(arrivals)
    return arrivals


def fixed_source(
    settings: Settings, sites: Sites, rng: np.random.Generator, seed: int, robots: int
) -> Source:
    skus, pool = settings.setup.n_skus, settings.setup.pool_size
    stock, popularity = first_stock(settings, sites, rng, seed)
    slots, most = usable_slots(pool, len(sites.storage), robots), settings.n_tasks or 2**62
    counted, drawn = (first_arrivals(settings, settings.release_rate, seed) for _ in range(2))
    virtual = VirtualStock(
        stock.items_by_sku(skus), len(stock.sku), len(sites.storage), popularity, seeded(seed, Purpose.DEMAND)
    )
    front = _FRONT + 2 * slots
    size = min(2 * front, most)
    return stock, empty_demand(Origin.FIXED, settings.n_tasks, sites)._replace(
        buffer=BacklogBuffer(counted, drawn, virtual, np.zeros(size, FIXED_TASK), front, slots, most),
        backlog=new_backlog(ints(size), ints(size), np.zeros(size, bool), skus, seeded(seed, Purpose.STREAM)),
    )


def _lines_of(tasks: TaskList | TaskCycle) -> Ints:
    return ints(1) if tasks.lines is None else np.array(tasks.lines)


def list_source(tasks: TaskList, sites: Sites, endpoints: Ints) -> Source:
    transfers = Transfers(np.array(tasks.released), endpoints[tasks.start], endpoints[tasks.destination])
    return _NO_ITEMS, empty_demand(Origin.TRANSFERS, len(tasks), sites)._replace(
        transfers=transfers, lines=_lines_of(tasks)
    )


def cycle_source(tasks: TaskCycle, sites: Sites) -> Source:
    transfers = Transfers(ints(0), tasks.start, tasks.destination)
    transfers = transfers._replace(errands=tasks.errands or transfers.errands)
    return _NO_ITEMS, empty_demand(Origin.CYCLE, None, sites)._replace(
        transfers=transfers, lines=_lines_of(tasks)
    )


def _directions(log: OrderLog, missing: Ints, lot: int) -> Flags:
    """Whether each task of a log is inbound.

    The supply that a line lacks comes in batches of `lot` inbound tasks, each followed by as many outbound ones.
    """
    sizes = np.column_stack([missing, log.quantity]).ravel()
    inbound: Flags = np.column_stack([np.ones(len(log.sku), bool), log.inbound]).ravel().repeat(sizes)
    firsts = (sizes.cumsum() - sizes)[::2]
    for first, count in zip(firsts[missing > lot], missing[missing > lot], strict=True):
        in_whole_lots = 2 * lot * (count // lot)
        inbound[first : first + 2 * count] = False
        inbound[first : first + in_whole_lots] = np.arange(in_whole_lots) // lot % 2 == 0
        inbound[first + in_whole_lots :][: count % lot] = True
    return inbound


def log_source(
    settings: Settings, log: OrderLog, sites: Sites, rng: np.random.Generator, seed: int
) -> Source:
    """Each unit of a log is a task. A line that stock cannot cover follows inbound tasks for what it lacks."""
    skus, cells, stock = len(log.sku_names), len(sites.storage), settings.setup.stock
    if stock is None:
        demand = np.bincount(log.sku, log.quantity, skus)
        count = min(round(settings.density * cells), cells - log.cells_needed)
        stock = full_items(rng.choice(skus, count, p=demand / demand.sum()).astype(np.int32), 1)

    missing, _ = log.shortfalls(stock.items_by_sku(skus))
    inbound = _directions(
        log, missing, lot=max(1, min(settings.setup.pool_size, (cells - len(stock.sku)) // 2))
    )
    released = (log.seconds / settings.time_scale).astype(np.int32).repeat(missing + log.quantity)
    backlog = new_backlog(
        released, log.sku.repeat(missing + log.quantity), inbound, skus, seeded(seed, Purpose.STREAM)
    )
    link_queues(backlog, len(released))
    lines = ints(len(log.sku)) if log.lines is None else log.lines
    is_invented = inbound != log.inbound.repeat(missing + log.quantity)
    backlog = backlog._replace(
        line=np.where(is_invented, np.int32(NONE), lines.repeat(missing + log.quantity))
    )
    return stock, empty_demand(Origin.LOG, len(released), sites)._replace(
        backlog=backlog, lines=ints(len(released))
    )
