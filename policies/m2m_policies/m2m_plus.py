"""m2m-plus: our own prices for the matching. docs/matching.md explains them."""

from typing import NamedTuple

from m2m_env.allocation.job_index import JobIndex, scarcity
from m2m_env.checks.values import check_choice, check_number
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.state.accessors import is_line
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State
from m2m_policies.matching.allocator import MatchingAllocator
from m2m_policies.matching.cost_tables import CostTables, Pricing
from m2m_policies.matching.orders.prices import OrderPricing, OrderWeights

DUE_AGE = 400


class PlusWeights(NamedTuple):
    """The weights of the prices. Each is in steps, or is a share of steps, and 0 turns its term off."""

    urgency: float = 8.0  # the detour that a task of 400 steps' age is worth
    traffic: float = 0.9  # share of the expected wait at an aisle
    relay: float = 3.0  # bonus for an inbound item that can leave again at once
    loyalty: float = 0.6  # bonus for the cell that a robot was already heading for

    # These count in full only when empty storage cells are as few as the robots.
    steal: float = 4.5  # penalty for taking the destination that another carrier is bound for
    sunk: float = 1.3  # bonus for each step of depth of the most accessible item of an outbound task
    dig: float = 1.35  # penalty for each step of depth of the cell that a pick empties
    fill: float = 1.85  # bonus for each step of depth of the empty cell that a drop fills


@inner
def _frontmost(job_index: JobIndex, tables: CostTables, sku: int) -> int:
    """The least depth of an item of a SKU."""
    item = job_index.stock.first_item[sku]
    least = 0 if item == NONE else tables.occupancy.depth[item]
    while item != NONE:
        least, item = min(least, tables.occupancy.depth[item]), job_index.stock.next_item[item]
    return least


@inner
def backlog_age(state: State) -> int:
    """Under orders, the age of the youngest line, which all lines have spent behind others; and otherwise 0.

    It is left out of a line's age. In a wave, all lines would else outrank the items that have to go back.
    """
    youngest = NONE
    for task in range(len(state.task_order)):
        if is_line(state, task):
            youngest = max(youngest, state.task_released[task])
    return 0 if youngest == NONE else state.time[0] - youngest


@inline
def age_of(state: State, task: int, in_backlog: int) -> int:
    return state.time[0] - state.task_released[task] - in_backlog * is_line(state, task)


@inner
def _value_tasks(job_index: JobIndex, tables: CostTables, weights: PlusWeights) -> None:
    """Add each task's worth. On the way, `tables.demand` gets each SKU's free outbound tasks less its carried items."""
    state, in_backlog = job_index.state, backlog_age(job_index.state)
    tables.demand[:] = 0
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            tables.demand[state.task_sku[task]] -= job_index.claims.task[task]
        elif state.task_kind[task] == TaskKind.OUTBOUND:
            tables.demand[state.task_sku[task]] += not job_index.claims.task[task]
    for task in range(len(state.task_kind)):
        kind, sku = state.task_kind[task], state.task_sku[task]
        urgency = weights.urgency * min(age_of(state, task, in_backlog) / DUE_AGE, 3.0) ** 6
        if kind == TaskKind.INBOUND:
            tables.worth[task] += urgency + weights.relay * (tables.demand[sku] > 0)
        elif kind == TaskKind.OUTBOUND:
            tables.worth[task] += urgency + weights.sunk * scarcity(job_index) ** 2 * _frontmost(
                job_index, tables, sku
            )


@kernel
def _price_sites(job_index: JobIndex, tables: CostTables, weights: PlusWeights) -> None:
    """Price the cells by depth: emptying a deep cell causes a long trip later, and filling one spares such a trip."""
    penalties, scarce, depth = tables.penalties[0], scarcity(job_index), tables.occupancy.depth
    penalties["traffic"] += weights.traffic
    penalties["loyalty"] += weights.loyalty
    penalties["steal"] += weights.steal * scarce**0.5
    penalties["relays"] = weights.relay > 0
    dig, fill = weights.dig * scarce**0.5, weights.fill * scarce
    for cell in job_index.sites.storage:
        tables.start_price[cell] += dig * (depth[cell] - 1)
        tables.passing_price[cell] -= fill * (depth[cell] - 1)
    _value_tasks(job_index, tables, weights)


class PlusPricing(Pricing):
    name = "m2m-plus"

    def __init__(self, weights: PlusWeights) -> None:
        self._weights = weights

    def price_sites(self, job_index: JobIndex, tables: CostTables) -> None:
        _price_sites(job_index, tables, self._weights)


def plus_allocator(**weights: float) -> MatchingAllocator:
    """The options are the fields of `PlusWeights` and `OrderWeights`."""
    for name, weight in weights.items():
        check_choice("m2m-plus option", name, PlusWeights._fields + OrderWeights._fields)
        check_number(name, weight, 0, 1000)
    usual, for_orders = (
        {name: float(weights[name]) for name in weights if name in names}
        for names in (PlusWeights._fields, OrderWeights._fields)
    )
    base = MatchingAllocator(PlusPricing(PlusWeights(**usual)))
    base._set_idle_options(charge="lulls", relocate=True)
    return MatchingAllocator(OrderPricing(OrderWeights(**for_orders)), base)
