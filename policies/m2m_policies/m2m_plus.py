"""m2m-plus: our own prices for the matching. docs/matching.md explains them."""

from typing import NamedTuple

from m2m_env.allocation.job_index import JobIndex, scarcity
from m2m_env.checks.values import check_choice, check_number
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.sim.claims import needs_slot
from m2m_env.state.accessors import is_line
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State
from m2m_policies.matching.allocator import MatchingAllocator
from m2m_policies.matching.cost_tables import NEVER, CostTables, Pairs, Pricing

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

    # These count only under orders.
    alike: float = (
        10.0  # bonus for a station where another order wants a line's SKU, in place of the line's haul
    )
    balance: float = 0.3  # share of the steps for which a station's coming visits will keep it busy
    stay: float = 3.0  # bonus for the station that an order's jobs already had
    pile_on: float = 5.0  # bonus for each further line that a visit serves
    finish: float = 20.0  # bonus for finishing an order, shared among its lines
    started: float = 5.0  # bonus for a line of an order that holds a slot
    due: float = 40.0  # bonus for a line whose order has no time to spare
    short: float = 10.0  # penalty for an item with too few units
    emptied: float = 5.0  # bonus for an item that need not go back
    stow: float = 10.0  # bonus for storing an item


@inner
def _frontmost(job_index: JobIndex, tables: CostTables, sku: int) -> int:
    """The least depth of an item of a SKU."""
    item = job_index.stock.first_item[sku]
    least = 0 if item == NONE else tables.occupancy.depth[item]
    while item != NONE:
        least, item = min(least, tables.occupancy.depth[item]), job_index.stock.next_item[item]
    return least


@inner
def _value_tasks(job_index: JobIndex, tables: CostTables, weights: PlusWeights) -> None:
    """Add each task's worth. On the way, `tables.demand` gets each SKU's free outbound tasks less its carried items."""
    state = job_index.state
    tables.demand[:] = 0
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            tables.demand[state.task_sku[task]] -= job_index.claims.task[task]
        elif state.task_kind[task] == TaskKind.OUTBOUND:
            tables.demand[state.task_sku[task]] += not job_index.claims.task[task]
    for task in range(len(state.task_kind)):
        kind, sku = state.task_kind[task], state.task_sku[task]
        urgency = weights.urgency * min((state.time[0] - state.task_released[task]) / DUE_AGE, 3.0) ** 6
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


@kernel
def _value_lines(job_index: JobIndex, tables: CostTables, weights: PlusWeights) -> None:
    """Add the worth of each task under orders. An order's time to spare allows a turn at a station for each line."""
    state, order_of, lines = job_index.state, job_index.claims.order_of, tables.tasks
    shared = tables.for_orders[0]
    shared["alike"] += weights.alike
    shared["balance"] += weights.balance
    shared["stay"] += weights.stay
    shared["pile_on"] += weights.pile_on
    lines[:] = 0
    for task in range(len(state.task_kind)):
        if is_line(state, task) and not job_index.claims.task[task]:
            lines[order_of[task]] += 1
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            tables.worth[task] += weights.stow
        elif is_line(state, task) and not job_index.claims.task[task]:
            left, due = lines[order_of[task]], state.task_due[task]
            tables.worth[task] += weights.finish / left + weights.started * (not needs_slot(state, task))
            if due != NONE:
                spare = due - state.time[0] - left * (state.shared_stations[0] + state.shared_stations[1])
                tables.worth[task] += weights.due * min(max(1 - spare / DUE_AGE, 0.0), 1.0) ** 2


@kernel
def _price_items(job_index: JobIndex, tables: CostTables, units: Ints, weights: PlusWeights) -> None:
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


class PlusPricing(Pricing):
    name = "m2m-plus"

    def __init__(self, weights: PlusWeights) -> None:
        self._weights = weights

    def price_sites(self, job_index: JobIndex, tables: CostTables) -> None:
        _price_sites(job_index, tables, self._weights)
        if len(job_index.state.task_order):
            _value_lines(job_index, tables, self._weights)

    def price_visits(self, job_index: JobIndex, tables: CostTables, units: Ints) -> None:
        _price_items(job_index, tables, units, self._weights)

    def price_pairs(self, job_index: JobIndex, tables: CostTables, pairs: Pairs) -> None:
        if len(job_index.state.task_order):
            _hold_back_carriers(job_index.state, pairs)


def plus_allocator(**weights: float) -> MatchingAllocator:
    """The options are the fields of `PlusWeights`."""
    for name, weight in weights.items():
        check_choice("m2m-plus option", name, PlusWeights._fields)
        check_number(name, weight, 0, 1000)
    return MatchingAllocator(
        PlusPricing(PlusWeights(**{name: float(weight) for name, weight in weights.items()}))
    )
