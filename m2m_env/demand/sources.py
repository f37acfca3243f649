"""Where an episode's first stock and its tasks come from."""

from typing import Protocol

import numpy as np

from m2m_env.core.chance import Purpose, seeded
from m2m_env.core.codes import Floats, Ints, ints
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Sites
from m2m_env.core.state import State
from m2m_env.demand.orders import Backlog, release_orders
from m2m_env.demand.pool import Ledger
from m2m_env.demand.stream import Stream, release_stream
from m2m_env.demand.task_lists import OrderLog, TaskList
from m2m_env.demand.transfers import Transfers, release_transfers


class Source(Protocol):
    stock: Ints  # the SKU of each item in storage at reset
    released: Ints  # when each task of a finite source arrives, ascending; empty for the stream

    def release(self, state: State, ledger: Ledger) -> None:
        """Move the tasks that are due into the pool, as far as they fit."""

    def first_waiting(self, ledger: Ledger) -> int:
        """The index in `released` of the earliest task that has not entered the pool."""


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
    def time_scale(self) -> float: ...


class StreamSource(OwnsArrays):
    def __init__(self, settings: Settings, sites: Sites, rng: np.random.Generator, seed: int) -> None:
        popularity: Floats = np.arange(1.0, settings.n_skus + 1) ** -float(settings.sku_skew)
        count = round(settings.density * len(sites.storage))
        self.stock = rng.choice(settings.n_skus, count, p=popularity / popularity.sum()).astype(np.int32)
        self.released = ints(0)
        self._sites = sites
        self._stream = Stream(
            float(settings.release_rate),
            settings.arrivals == "poisson",
            float(settings.density),
            popularity,
            seeded(seed, Purpose.STREAM),
        )

    def release(self, state: State, ledger: Ledger) -> None:
        release_stream(state, ledger, self._sites, self._stream)

    def first_waiting(self, ledger: Ledger) -> int:
        return 0


class ListSource(OwnsArrays):
    def __init__(self, tasks: TaskList, endpoints: Ints) -> None:
        self.stock = ints(0)
        self.released = tasks.released
        self._transfers = Transfers(tasks.released, endpoints[tasks.start], endpoints[tasks.destination])

    def release(self, state: State, ledger: Ledger) -> None:
        release_transfers(state, ledger, self._transfers)

    def first_waiting(self, ledger: Ledger) -> int:
        return int(ledger.totals["opened"][0])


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
        lanes = np.column_stack([np.full_like(log.sku, skus), np.where(log.inbound, skus, log.sku)]).ravel()
        self.released = (log.seconds / settings.time_scale).astype(np.int32).repeat(missing + log.quantity)
        self._sites = sites
        self._backlog = Backlog(
            self.released,
            log.sku.repeat(missing + log.quantity),
            *_link_lanes(lanes.repeat(sizes), skus + 1),
            admitted=np.zeros(len(self.released) + 1, bool),
            first_waiting=ints(1, 0),
            chance=seeded(seed, Purpose.STREAM),
        )

    def release(self, state: State, ledger: Ledger) -> None:
        release_orders(state, ledger, self._sites, self._backlog)

    def first_waiting(self, ledger: Ledger) -> int:
        return self._backlog.first_waiting.item()


def _link_lanes(lane: Ints, lanes: int) -> tuple[Ints, Ints]:
    """Who is behind each task in its lane, and who heads each lane."""
    order = np.argsort(lane, kind="stable")
    same = lane[order[1:]] == lane[order[:-1]]
    behind, head = ints(len(lane), len(lane)), ints(lanes, len(lane))
    behind[order[:-1][same]] = order[1:][same]
    firsts = order[np.r_[True, ~same]]
    head[lane[firsts]] = firsts
    return behind, head
