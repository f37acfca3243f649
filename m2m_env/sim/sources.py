"""Where an episode's first stock and its tasks come from."""

from typing import Protocol

import numpy as np

from m2m_env.chance import Purpose, seeded
from m2m_env.codes import Floats, Ints, ints
from m2m_env.floor import Sites
from m2m_env.scenario import Scenario
from m2m_env.sim.pool import Ledger
from m2m_env.sim.stream import Stream, release_stream
from m2m_env.sim.transfers import Transfers, release_transfers
from m2m_env.state import State
from m2m_env.task_lists import TaskList


class Source(Protocol):
    stock: Ints  # the SKU of each item in storage at reset
    released: Ints  # when each task of a finite source arrives, ascending; empty for the stream

    def release(self, state: State, ledger: Ledger) -> None:
        """Move the tasks that are due into the pool, as far as they fit."""

    def first_waiting(self, ledger: Ledger) -> int:
        """The index in `released` of the earliest task that has not entered the pool."""


class StreamSource:
    def __init__(self, scenario: Scenario, sites: Sites, rng: np.random.Generator, seed: int) -> None:
        popularity: Floats = np.arange(1.0, scenario.n_skus + 1) ** -float(scenario.sku_skew)
        count = round(scenario.density * len(sites.storage))
        self.stock = rng.choice(scenario.n_skus, count, p=popularity / popularity.sum()).astype(np.int32)
        self.released = ints(0)
        self._sites = sites
        self._stream = Stream(
            float(scenario.release_rate),
            scenario.arrivals == "poisson",
            float(scenario.density),
            popularity,
            seeded(seed, Purpose.STREAM),
        )

    def release(self, state: State, ledger: Ledger) -> None:
        release_stream(state, ledger, self._sites, self._stream)

    def first_waiting(self, ledger: Ledger) -> int:
        return 0


class ListSource:
    def __init__(self, tasks: TaskList, endpoints: Ints) -> None:
        self.stock = ints(0)
        self.released = tasks.released
        self._transfers = Transfers(tasks.released, endpoints[tasks.start], endpoints[tasks.destination])

    def release(self, state: State, ledger: Ledger) -> None:
        release_transfers(state, ledger, self._transfers)

    def first_waiting(self, ledger: Ledger) -> int:
        return int(ledger.totals["opened"][0])


def make_source(scenario: Scenario, sites: Sites, rng: np.random.Generator, seed: int) -> Source:
    tasks = scenario.setup.tasks
    if tasks is None:
        return StreamSource(scenario, sites, rng, seed)
    return ListSource(tasks, scenario.setup.layout.endpoints)
