"""Where an episode's first stock and its tasks come from."""

from typing import Protocol

import numpy as np

from m2m_env.demand.admission import usable_slots
from m2m_env.demand.fixed import FIXED_TASK, VirtualStock, draw_gap, new_arrivals
from m2m_env.demand.orders import link_queues, new_backlog
from m2m_env.demand.release import BacklogBuffer, Demand, Origin
from m2m_env.demand.stream import Stream
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.demand.transfers import Transfers
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import NONE, Flags, Floats, Ints, ints
from m2m_env.seeding import Purpose, seeded

_FRONT = 2048
"""The waiting tasks of a fixed demand that are kept drawn, in addition to twice the pool."""

Source = tuple[Ints, Demand]
"""The SKU of each item in storage at reset, and the demand."""


class Settings(Protocol):
    """The part of a `Scenario` that shapes demand."""

    @property
    def density(self) -> float: ...
    @property
    def n_skus(self) -> int: ...
    @property
    def sku_skew(self) -> float: ...
    @property
    def release_rate(self) -> float: ...
    @property
    def arrivals(self) -> str: ...
    @property
    def n_tasks(self) -> int | None: ...
    @property
    def time_scale(self) -> float: ...


def _first_stock(settings: Settings, sites: Sites, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The SKU of each item, and the popularity of each SKU."""
    popularity: Floats = np.arange(1.0, settings.n_skus + 1) ** -float(settings.sku_skew)
    count = round(settings.density * len(sites.storage))
    return rng.choice(settings.n_skus, count, p=popularity / popularity.sum()).astype(np.int32), popularity


def _empty_demand(origin: Origin, n_tasks: int | None, sites: Sites) -> Demand:
    none, rng, popularity = ints(0), np.zeros(1, np.uint64), np.zeros(0)
    arrivals = new_arrivals(0.0, False, rng)
    return Demand(
        origin.value,
        n_tasks or NONE,
        sites,
        Stream(0.0, False, 0.0, NONE, popularity, rng),
        BacklogBuffer(
            arrivals, arrivals, VirtualStock(none, 0, 0, popularity, rng), np.zeros(0, FIXED_TASK), 0, 0, 0
        ),
        new_backlog(none, none, np.zeros(0, bool), 0, rng),
        Transfers(none, none, none),
        ints(1),
    )


def stream_source(settings: Settings, sites: Sites, rng: np.random.Generator, seed: int) -> Source:
    stock, popularity = _first_stock(settings, sites, rng)
    stream = Stream(
        float(settings.release_rate),
        settings.arrivals == "poisson",
        float(settings.density),
        settings.n_tasks or NONE,
        popularity,
        seeded(seed, Purpose.STREAM),
    )
    return stock, _empty_demand(Origin.STREAM, settings.n_tasks, sites)._replace(stream=stream)


def fixed_source(
    settings: Settings, sites: Sites, rng: np.random.Generator, seed: int, pool: int, robots: int
) -> Source:
    stock, popularity = _first_stock(settings, sites, rng)
    slots, most = usable_slots(pool, len(sites.storage), robots), settings.n_tasks or 2**62
    rate, poisson = float(settings.release_rate), settings.arrivals == "poisson"
    counted, drawn = (new_arrivals(rate, poisson, seeded(seed, Purpose.ARRIVALS)) for _ in range(2))
    draw_gap(counted)
    draw_gap(drawn)
    by_sku = np.bincount(stock, minlength=settings.n_skus).astype(np.int32)
    virtual = VirtualStock(by_sku, len(stock), len(sites.storage), popularity, seeded(seed, Purpose.DEMAND))
    front = _FRONT + 2 * slots
    size = min(2 * front, most)
    return stock, _empty_demand(Origin.FIXED, settings.n_tasks, sites)._replace(
        buffer=BacklogBuffer(counted, drawn, virtual, np.zeros(size, FIXED_TASK), front, slots, most),
        backlog=new_backlog(
            ints(size), ints(size), np.zeros(size, bool), settings.n_skus, seeded(seed, Purpose.STREAM)
        ),
    )


def _lines_of(tasks: TaskList | TaskCycle) -> Ints:
    return ints(1) if tasks.lines is None else np.array(tasks.lines)


def list_source(tasks: TaskList, sites: Sites, endpoints: Ints) -> Source:
    transfers = Transfers(np.array(tasks.released), endpoints[tasks.start], endpoints[tasks.destination])
    return ints(0), _empty_demand(Origin.TRANSFERS, len(tasks), sites)._replace(
        transfers=transfers, lines=_lines_of(tasks)
    )


def cycle_source(tasks: TaskCycle, sites: Sites) -> Source:
    transfers = Transfers(ints(0), tasks.start, tasks.destination)
    return ints(0), _empty_demand(Origin.CYCLE, None, sites)._replace(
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


def order_source(
    settings: Settings, log: OrderLog, sites: Sites, rng: np.random.Generator, seed: int, pool: int
) -> Source:
    """An outbound line that stock cannot cover is preceded by inbound tasks for what is missing."""
    skus, cells = len(log.sku_names), len(sites.storage)
    demand = np.bincount(log.sku, log.quantity, skus)
    count = min(round(settings.density * cells), cells - log.cells_needed)
    stock = rng.choice(skus, count, p=demand / demand.sum()).astype(np.int32)

    missing, _ = log.shortfalls(np.bincount(stock, minlength=skus).astype(np.int32))
    inbound = _directions(log, missing, lot=max(1, min(pool, (cells - count) // 2)))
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
    return stock, _empty_demand(Origin.ORDERS, len(released), sites)._replace(
        backlog=backlog, lines=ints(len(released))
    )
