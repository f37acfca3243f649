"""What tasks and cells are worth beyond the steps to them."""

from m2m_env.core.codes import NONE, TaskKind
from m2m_env.core.compiled import inline, inner
from m2m_env.core.graph import distance
from m2m_env.core.stations import are_shared
from m2m_env.offers.choices import nearest_destination
from m2m_env.offers.market import Market
from m2m_policies.m2m_plus.desk import Desk

_DUE_AGE = 400
_LONGEST_DETOUR = 40


@inline
def scarcity(market: Market) -> float:
    """Robots for each empty storage cell, up to 1."""
    return min(1.0, len(market.state.robot_cell) / max(1, market.stock.n_empty[0]))


@inline
def depth_price(market: Market, desk: Desk, task: int) -> float:
    """For each step deeper that a carried item is stored: filling a deep hole spares a later robot the trip."""
    return -desk.weights.fill * scarcity(market) * (market.state.task_kind[task] == TaskKind.INBOUND)


@inline
def digging_cost(market: Market, desk: Desk, start: int) -> float:
    """A pick from storage leaves a hole that someone will have to reach."""
    return desk.weights.dig * scarcity(market) ** 0.5 * (desk.visits.depth[start] - 1)


@inner
def onward_cost(market: Market, desk: Desk, task: int, start: int, haul: int) -> float:
    """From the start on, given the least `haul`. An inbound item needs a cell that no carrier is bound for."""
    if market.state.task_kind[task] == TaskKind.TRANSFER:
        return float(haul)
    if market.state.task_kind[task] == TaskKind.OUTBOUND:
        if are_shared(market.state):
            haul = nearest_destination(market, task, start, 0)[1]
        return haul + digging_cost(market, desk, start)
    steps = haul + _LONGEST_DETOUR
    for cell in market.stock.empty[0, : market.stock.n_empty[0]]:
        if desk.bound_for[cell] == NONE:
            steps = min(steps, distance(market.graph, cell, start))
    return float(steps)


@inner
def _frontmost(market: Market, desk: Desk, sku: int) -> int:
    """The least depth of an item of a SKU."""
    item = market.stock.first_item[sku]
    least = 0 if item == NONE else desk.visits.depth[item]
    while item != NONE:
        least, item = min(least, desk.visits.depth[item]), market.stock.next_item[item]
    return least


@inner
def value_tasks(market: Market, desk: Desk) -> None:
    state, weights = market.state, desk.weights
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND:
            desk.demand[state.task_sku[task]] -= market.claims.task[task]
        elif state.task_kind[task] == TaskKind.OUTBOUND:
            desk.demand[state.task_sku[task]] += not market.claims.task[task]
    for task in range(len(state.task_kind)):
        kind, sku = state.task_kind[task], state.task_sku[task]
        urgency = weights.urgency * min((state.time[0] - state.task_released[task]) / _DUE_AGE, 3.0) ** 6
        if kind == TaskKind.INBOUND:
            desk.worth[task] = urgency + weights.relay * (desk.demand[sku] > 0)
        elif kind == TaskKind.OUTBOUND:
            desk.worth[task] = urgency + weights.sunk * scarcity(market) ** 2 * _frontmost(market, desk, sku)
