"""What tasks and cells are worth beyond the steps to them."""

from m2m_env.codes import NONE, TaskKind
from m2m_env.compiled import inline, inner
from m2m_env.graph import distance
from m2m_env.market import Market
from m2m_policies.plus.desk import Desk

_DUE_AGE = 400
_FRONT_DEPTH = 4  # items up to this deep count as being at the front of their aisle
_MEAN_DEPTH = 3.5  # of a station; it keeps outbound tasks level with inbound ones


@inline
def scarcity(market: Market) -> float:
    """Robots for each empty storage cell, up to 1."""
    return min(1.0, len(market.state.robot_cell) / max(1, market.stock.n_empty[0]))


@inner
def depth_price(market: Market, desk: Desk, task: int) -> float:
    """Filling a deep hole spares a later robot the trip; but an item that will be wanted soon belongs in front."""
    if market.state.task_kind[task] != TaskKind.INBOUND:
        return 0.0
    sku = market.state.task_sku[task]
    ahead, item = desk.supply[sku] - desk.demand[sku], market.stock.first_item[sku]
    while item != NONE:
        ahead, item = ahead + (desk.visits.depth[item] <= _FRONT_DEPTH), market.stock.next_item[item]
    return (desk.weights.place / (1 + max(0, ahead)) - desk.weights.fill) * scarcity(market)


@inline
def stock_cost(market: Market, desk: Desk, task: int, start: int) -> float:
    """Serving an outbound task from stock uses up the chance to relay a waiting item, and leaves a hole."""
    sku = market.state.task_sku[task]
    if market.state.task_kind[task] != TaskKind.OUTBOUND:
        return 0.0
    digging = desk.weights.dig * scarcity(market) ** 0.5 * (desk.visits.depth[start] - 1)
    return desk.weights.hold * (desk.supply[sku] >= desk.demand[sku]) + digging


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
    state, weights, surplus = market.state, desk.weights, 0
    for task in range(len(state.task_kind)):
        kind, sku = state.task_kind[task], state.task_sku[task]
        if kind == TaskKind.INBOUND:
            desk.demand[sku] -= market.claims.task[task]
            desk.supply[sku] += not market.claims.task[task]
            surplus += 1
        elif kind == TaskKind.OUTBOUND:
            desk.demand[sku] += not market.claims.task[task]
            surplus -= 1
    lean = weights.balance * scarcity(market) ** 2 * surplus / len(state.task_kind)
    for task in range(len(state.task_kind)):
        kind = state.task_kind[task]
        age = (state.time[0] - state.task_released[task]) / _DUE_AGE
        desk.worth[task] = 0.0 if kind == TaskKind.TRANSFER else weights.urgency * min(age, 3.0) ** 6
        if kind == TaskKind.INBOUND:
            desk.worth[task] += weights.sunk_in * 2 * desk.visits.depth[state.task_start[task]] + lean
            desk.worth[task] += weights.relay * (desk.demand[state.task_sku[task]] > 0)
        elif kind == TaskKind.OUTBOUND:
            least = _frontmost(market, desk, state.task_sku[task])
            desk.worth[task] += (
                weights.sunk_out * scarcity(market) ** 2 * 2 * least
                + weights.sunk_in * 2 * _MEAN_DEPTH
                - lean
            )


@inner
def onward_haul(market: Market, desk: Desk, task: int, start: int, least: int) -> float:
    """An inbound item has to go on to a cell that no carrier is bound for."""
    if market.state.task_kind[task] != TaskKind.INBOUND:
        return float(least)
    steps = least + 40
    for cell in market.stock.empty[0, : market.stock.n_empty[0]]:
        if desk.bound_for[cell] == NONE:
            steps = min(steps, distance(market.graph, cell, start))
    return float(steps)
