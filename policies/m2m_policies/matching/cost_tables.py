"""The prices of one allocation, and its working memory. All prices are in steps, and add to the steps of travel."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.aisle_occupancy import AisleOccupancy
from m2m_env.allocation.job_index import JobIndex
from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Floats, Ints, Records, int64, ints
from m2m_env.jit.decorators import inline
from m2m_env.state.codes import TASK
from m2m_env.state.state import State
from m2m_policies.matching.nearby_search import NearbySearch

NEVER = 1e7
SHORTLIST = 6
"""How many destinations a carrier compares when it chooses its next task."""

PENALTIES = np.dtype(
    [
        ("traffic", "f8"),  # share of the expected wait at an aisle or a shared station
        ("loyalty", "f8"),  # bonus for the cell that a robot was already heading for
        ("steal", "f8"),  # penalty for taking the destination that another carrier is bound for
        ("relays", "?"),  # whether an inbound item may be stored and picked up again at once
    ],
    align=True,
)
"""The weights of the prices that depend on other robots' plans. None may be negative."""
ORDER_PRICES = np.dtype([(name, "f8") for name in ("alike", "balance", "pile_on", "stay")])
"""The weights by which orders get stations and lines share visits. `OrderWeights` explains them."""


class CostTables(NamedTuple):
    # A pricing adds to these, which begin at 0. A transfer has no choice of cells, and pays for none.
    penalties: Records  # (1,) PENALTIES
    for_orders: Records  # (1,) ORDER_PRICES
    worth: Floats  # (pool,) what is taken off each task's price
    start_price: Floats  # (cells,)
    drop_price: Floats  # (cells,)
    passing_price: Floats  # (cells,) like `drop_price`, but paid only for a drop on the way to a next task

    extra_loyalty: Floats  # (robots,) for a robot that has been sent back and forth
    occupancy: AisleOccupancy
    drops: Cells  # (robots, SHORTLIST) best first, then NONE
    drop_cost: Floats  # (robots, SHORTLIST)
    drop_time: Ints  # (robots, SHORTLIST)
    demand: Ints  # (SKUs,) working memory
    bound_for: Ints  # (cells,) the carrier whose destination this was until now, or NONE
    tasks: Ints  # (pool,) the task in each row of a small fleet's prices
    search: NearbySearch  # empty unless the fleet is large


class Pairs(NamedTuple):
    """Tasks and robots with their prices. For a small fleet they are all pairs, task by task."""

    tasks: Ints
    robots: Ints
    prices: Floats


def new_cost_tables(job_index: JobIndex, occupancy: AisleOccupancy, search: NearbySearch) -> CostTables:
    shape = (len(job_index.state.robot_cell), SHORTLIST)
    pool, cells = len(job_index.state.task_kind), len(job_index.state.grid)
    return CostTables(
        np.zeros(1, PENALTIES),
        np.zeros(1, ORDER_PRICES),
        np.zeros(pool),
        np.zeros(cells),
        np.zeros(cells),
        np.zeros(cells),
        np.zeros(shape[0]),
        occupancy,
        ints(shape),
        np.zeros(shape),
        ints(shape),
        ints(len(job_index.stock.first_item), 0),
        ints(cells),
        ints(pool),
        search,
    )


@inline
def planned_task(state: State, robot: int) -> int:
    """The task that the robot was to pick up next, as of the last step. With a queue of one, it is the carried task."""
    return int64(
        state.allocation[
            robot, min(int(state.robot_task[robot] != NONE), state.allocation.shape[1] - 1), TASK
        ]
    )


@inline
def best_drop(state: State, tables: CostTables, robot: int) -> int:
    """Where the robot will be when it is next free. A carrier that has nowhere to go stays where it is."""
    return int64(state.robot_cell[robot] if tables.drops[robot, 0] == NONE else tables.drops[robot, 0])


@inline
def loyalty_of(tables: CostTables, robot: int) -> float:
    return tables.penalties[0]["loyalty"] + tables.extra_loyalty[robot]


@inline
def is_sparse(tables: CostTables) -> bool:
    """Whether each robot weighs only the cells and tasks that are near it."""
    return len(tables.search.steps) > 0


class Pricing:
    """The base of the built-in pricings. Its methods are called at each step, and add nothing here."""

    name = "MatchingAllocator"
    suits_sparse = True

    def price_sites(self, job_index: JobIndex, tables: CostTables) -> None:
        """Add the prices of tasks and cells, by which routes are then chosen."""

    def price_visits(self, job_index: JobIndex, tables: CostTables, units: Ints) -> None:
        """Under orders, add the prices that depend on the `units` that each task on offer is to bring."""

    def price_pairs(self, job_index: JobIndex, tables: CostTables, pairs: Pairs) -> None:
        """Change the prices of pairs of a robot and a task, once their routes are chosen."""
