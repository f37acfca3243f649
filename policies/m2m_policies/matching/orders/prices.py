"""m2m-plus's prices under orders. docs/orders.md explains them."""

from typing import NamedTuple

from m2m_env.allocation.job_index import JobIndex
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.sim.claims import needs_slot
from m2m_env.state.accessors import is_line
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State
from m2m_policies.matching.cost_tables import NEVER, CostTables, Pairs, Pricing

_SHORT_NOTICE, _JOB_STEPS = 100, 40
"""An order is in a hurry when it is due within 100 steps, plus the time to clear the pool at 40 steps a job."""
_FEW_LINES = 1.5
"""With more free lines than this for each robot, the weights `balance` and `finish` shrink."""


class OrderWeights(NamedTuple):
    """Each weight is in steps, or is a share of steps, and 0 turns its term off."""

    alike: float = (
        10.0  # bonus for a station where another order wants a line's SKU, in place of the line's haul
    )
    balance: float = 0.55  # share of the steps for which a station's coming visits will keep it busy
    stay: float = 1.5  # bonus for the station that an order's jobs already had
    pile_on: float = 20.0  # bonus for each further line that a visit serves
    finish: float = 12.0  # bonus for finishing an order, shared among its lines
    started: float = 7.5  # bonus for a line of an order that holds a slot
    due: float = 60.0  # bonus for a line whose order has no time to spare
    short: float = 20.0  # penalty for an item with too few units
    emptied: float = 6.5  # bonus for an item that need not go back
    stow: float = 35.0  # bonus for storing an item


@inner
def _value_items(job_index: JobIndex, tables: CostTables, stow: float) -> None:
    """An item that waits to be stored also has the worth of any line whose SKU has none in storage."""
    state, wanted = job_index.state, tables.demand
    wanted[:] = 0
    for task in range(len(state.task_kind)):
        sku = state.task_sku[task]
        if is_line(state, task) and job_index.stock.first_item[sku] == NONE:
            wanted[sku] = max(wanted[sku], int(tables.worth[task]))
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            tables.worth[task] += stow + wanted[state.task_sku[task]]


@kernel
def _value_lines(job_index: JobIndex, tables: CostTables, weights: OrderWeights) -> None:
    """Add the worth of each task under orders. An order's time to spare allows a turn at a station for each line."""
    state, order_of, lines = job_index.state, job_index.claims.order_of, tables.tasks
    lines[:], each = 0, 0.0
    for task in range(len(state.task_kind)):
        if is_line(state, task) and not job_index.claims.task[task]:
            lines[order_of[task]] += 1
            each += 1 / len(state.robot_cell)
    # With many lines for each robot, few of them are about to be brought, and throughput matters more than any order.
    notice, calm = _SHORT_NOTICE + _JOB_STEPS * each, _FEW_LINES / max(each, _FEW_LINES)
    shared = tables.for_orders[0]
    shared["alike"] += weights.alike
    shared["balance"] += weights.balance * calm**0.5
    shared["stay"] += weights.stay
    shared["pile_on"] += weights.pile_on
    for task in range(len(state.task_kind)):
        if is_line(state, task) and not job_index.claims.task[task]:
            left, due = lines[order_of[task]], state.task_due[task]
            tables.worth[task] += calm * weights.finish / left + weights.started * (
                not needs_slot(state, task)
            )
            if due != NONE:
                spare = due - state.time[0] - left * (state.shared_stations[0] + state.shared_stations[1])
                tables.worth[task] += weights.due * (notice / (notice + max(spare, 0))) ** 2
    _value_items(job_index, tables, weights.stow)


@kernel
def _price_items(job_index: JobIndex, tables: CostTables, units: Ints, weights: OrderWeights) -> None:
    """Price each item by the largest visit that is on offer for its SKU."""
    state, wanted = job_index.state, tables.demand
    wanted[:] = 0
    for task in range(len(units)):
        if units[task]:
            wanted[state.task_sku[task]] = max(wanted[state.task_sku[task]], units[task])
    for cell in job_index.sites.storage:
        if state.items[cell] != NONE:
            spare = state.item_units[cell] - wanted[state.items[cell]]
            tables.start_price[cell] += weights.short * (spare < 0) - weights.emptied * (spare == 0)


@kernel
def _hold_back_carriers(state: State, pairs: Pairs) -> None:
    """A robot whose item will have units left gets no next task, since it will be the nearest to take that back."""
    for pair, robot in enumerate(pairs.robots):
        task = state.robot_task[robot]
        if task != NONE and is_line(state, task) and state.robot_units[robot] > state.task_units[task]:
            pairs.prices[pair] = 20 * NEVER


class OrderPricing(Pricing):
    """It adds nothing while orders are off."""

    name = "m2m-plus"

    def __init__(self, weights: OrderWeights) -> None:
        self._weights = weights

    def price_sites(self, job_index: JobIndex, tables: CostTables) -> None:
        if len(job_index.state.task_order):
            _value_lines(job_index, tables, self._weights)

    def price_visits(self, job_index: JobIndex, tables: CostTables, units: Ints) -> None:
        _price_items(job_index, tables, units, self._weights)

    def price_pairs(self, job_index: JobIndex, tables: CostTables, pairs: Pairs) -> None:
        if len(job_index.state.task_order):
            _hold_back_carriers(job_index.state, pairs)
