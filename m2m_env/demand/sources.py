"""Where an episode's first stock and its tasks come from."""

from typing import Protocol

import numpy as np

from m2m_env.core.chance import Chance, Purpose, seeded
from m2m_env.core.codes import NONE, Floats, Ints, Records, ints
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Sites
from m2m_env.core.state import State
from m2m_env.demand.admission import release_fixed, usable_slots
from m2m_env.demand.fixed import FIXED_TASK, Paper, count_arrivals, draw_tasks, new_arrivals
from m2m_env.demand.orders import Backlog, new_backlog, release_orders
from m2m_env.demand.pool import Ledger
from m2m_env.demand.stream import Stream, release_stream
from m2m_env.demand.task_lists import OrderLog, TaskList
from m2m_env.demand.transfers import Transfers, release_transfers

_FRONT = 2048
"""Waiting tasks of a fixed demand that are kept in view, beyond twice the pool."""


class Source(Protocol):
    stock: Ints  # the SKU of each item in storage at reset
    n_tasks: int | None  # None if the demand never ends

    def release(self, state: State, ledger: Ledger) -> None:
        """Move the tasks that are due into the pool, as far as they fit."""

    def arrived(self, state: State, ledger: Ledger) -> int:
        """How many tasks have come so far, and were not refused."""

    def first_waiting(self, ledger: Ledger) -> int:
        """When the earliest task in the backlog arrived. There must be one."""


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


class StreamSource(OwnsArrays):
    def __init__(self, settings: Settings, sites: Sites, rng: np.random.Generator, seed: int) -> None:
        self.stock, popularity = _first_stock(settings, sites, rng)
        self.n_tasks, self._sites = settings.n_tasks, sites
        self._stream = Stream(
            float(settings.release_rate),
            settings.arrivals == "poisson",
            float(settings.density),
            settings.n_tasks or NONE,
            popularity,
            seeded(seed, Purpose.STREAM),
        )

    def release(self, state: State, ledger: Ledger) -> None:
        release_stream(state, ledger, self._sites, self._stream)

    def arrived(self, state: State, ledger: Ledger) -> int:
        return ledger.totals["opened"].item()

    def first_waiting(self, ledger: Ledger) -> int:
        raise LookupError("the stream has no backlog")


class FixedSource(OwnsArrays):
    """It draws only the front of the backlog, and counts the rest, so that a long backlog takes no memory."""

    def __init__(
        self, settings: Settings, sites: Sites, rng: np.random.Generator, seed: int, pool: int, robots: int
    ) -> None:
        self.stock, popularity = _first_stock(settings, sites, rng)
        self.n_tasks, self._sites = settings.n_tasks, sites
        self._slots = usable_slots(pool, len(sites.storage), robots)
        self._most = settings.n_tasks or 2**62
        self._counted, self._drawn = (
            new_arrivals(
                float(settings.release_rate), settings.arrivals == "poisson", seeded(seed, Purpose.ARRIVALS)
            )
            for _ in range(2)
        )
        by_sku = np.bincount(self.stock, minlength=settings.n_skus).astype(np.int32)
        self._paper = Paper(
            by_sku, len(self.stock), len(sites.storage), popularity, seeded(seed, Purpose.DEMAND)
        )
        self._front = _FRONT + 2 * self._slots
        self._draw_more(np.zeros(0, FIXED_TASK), seeded(seed, Purpose.STREAM))

    def _draw_more(self, waiting: Records, chance: Chance) -> None:
        more = np.zeros(min(self._front, self._most - self._drawn.clock["count"].item()), FIXED_TASK)
        draw_tasks(self._drawn, self._paper, more)
        self._tasks = tasks = np.zeros(len(waiting) + len(more), FIXED_TASK)
        tasks[: len(waiting)], tasks[len(waiting) :] = waiting, more
        self._backlog = new_backlog(
            tasks["released"].copy(), tasks["sku"].copy(), tasks["inbound"], len(self._paper.stock), chance
        )

    def release(self, state: State, ledger: Ledger) -> None:
        drawn = self._drawn.clock["count"].item()
        if drawn < self._most and drawn - ledger.totals["opened"].item() < self._front:
            self._draw_more(self._tasks[~self._backlog.admitted[:-1]], self._backlog.chance)
        release_fixed(state, ledger, self._sites, self._backlog, self._tasks, len(self.stock), self._slots)

    def arrived(self, state: State, ledger: Ledger) -> int:
        return count_arrivals(self._counted, state.time.item(), self._most)

    def first_waiting(self, ledger: Ledger) -> int:
        return _first_waiting(self._backlog)


class ListSource(OwnsArrays):
    def __init__(self, tasks: TaskList, endpoints: Ints) -> None:
        self.stock = ints(0)
        self.n_tasks: int | None = len(tasks)
        self._transfers = Transfers(tasks.released, endpoints[tasks.start], endpoints[tasks.destination])

    def release(self, state: State, ledger: Ledger) -> None:
        release_transfers(state, ledger, self._transfers)

    def arrived(self, state: State, ledger: Ledger) -> int:
        return _count_due(self._transfers.released, state)

    def first_waiting(self, ledger: Ledger) -> int:
        return int(self._transfers.released[ledger.totals["opened"][0]])


class OrderSource(OwnsArrays):
    """An outbound order that stock cannot cover is preceded by inbound tasks for what is missing."""

    def __init__(
        self, settings: Settings, log: OrderLog, sites: Sites, rng: np.random.Generator, seed: int
    ) -> None:
        skus, cells = len(log.sku_names), len(sites.storage)
        demand = np.bincount(log.sku, log.quantity, skus)
        count = min(round(settings.density * cells), cells - log.cells_needed)
        self.stock = rng.choice(skus, count, p=demand / demand.sum()).astype(np.int32)

        missing, _ = log.shortfalls(np.bincount(self.stock, minlength=skus).astype(np.int32))
        sizes = np.column_stack([missing, log.quantity]).ravel()
        inbound = np.column_stack([np.ones(len(log.sku), bool), log.inbound]).ravel().repeat(sizes)
        released = (log.seconds / settings.time_scale).astype(np.int32).repeat(missing + log.quantity)
        self.n_tasks: int | None = len(released)
        self._sites = sites
        self._backlog = new_backlog(
            released, log.sku.repeat(missing + log.quantity), inbound, skus, seeded(seed, Purpose.STREAM)
        )

    def release(self, state: State, ledger: Ledger) -> None:
        release_orders(state, ledger, self._sites, self._backlog)

    def arrived(self, state: State, ledger: Ledger) -> int:
        return _count_due(self._backlog.released, state)

    def first_waiting(self, ledger: Ledger) -> int:
        return _first_waiting(self._backlog)


def _count_due(released: Ints, state: State) -> int:
    return int(released.searchsorted(state.time[0], "right"))


def _first_waiting(backlog: Backlog) -> int:
    return int(backlog.released[backlog.first_waiting[0]])
