"""What each task would cost each robot, in steps."""

from typing import NamedTuple

import numpy as np

from m2m_env.codes import DESTINATION, NONE, Cells, Floats, Ints, TaskKind, ints
from m2m_env.compiled import inline, inner, kernel
from m2m_env.graph import distance, distance_from
from m2m_env.market import Market, destination_set, list_offers, tie_break
from m2m_env.visits import DROP, HERE, PICK, Visits, delay, note_visit, planned_cell

NEVER = 1e7
SHORTLIST = 6
"""Destinations that a carrier weighs against its next task."""


class Weights(NamedTuple):
    urgency: float  # steps that a task of DUE_AGE is worth going out of the way for
    sunk: float  # share of an inbound task's own depth that is not held against it
    sunk_out: float
    traffic: float  # share of the expected wait at an aisle
    relay: float  # bonus for an inbound task whose item can leave again at once
    hold: float
    dig: float
    fill: float
    place: float
    steal: float
    haul: float
    balance: float
    loyalty: float  # bonus for the cell that a robot was already heading for


DUE_AGE = 400
_FRONT_DEPTH = 4
_NEARBY = 12  # a start farther from a robot's best drop is priced by way of that drop alone


class Desk(NamedTuple):
    weights: Weights
    visits: Visits
    drops: Cells  # (robots, SHORTLIST) best first, then NONE
    drop_cost: Floats  # (robots, SHORTLIST)
    drop_time: Ints  # (robots, SHORTLIST)
    worth: Floats  # (pool,) what is taken off each task's price
    demand: Ints  # (SKUs,) free outbound tasks less the inbound items being carried
    supply: Ints  # (SKUs,) inbound items waiting
    depth_price: Floats  # (robots,) for each step deeper that a carrier stores its item
    bound_for: Ints  # (cells,) the carrier whose destination this was until now, or NONE
    tasks: Ints  # (pool,) the task in each column of the prices


def new_desk(market: Market, weights: Weights, visits: Visits) -> Desk:
    shape, pool, skus = (
        (len(market.state.robot_cell), SHORTLIST),
        len(market.state.task_kind),
        len(market.stock.first_item),
    )
    return Desk(
        weights,
        visits,
        ints(shape),
        np.zeros(shape),
        ints(shape),
        np.zeros(pool),
        ints(skus, 0),
        ints(skus, 0),
        np.zeros(shape[0]),
        ints(len(market.state.grid)),
        ints(pool),
    )


@inline
def arrival(market: Market, robot: int, cell: int) -> int:
    state = market.state
    return state.robot_wait[robot] + max(1, distance_from(market.graph, state.robot_cell[robot], cell))


@inline
def visit_cost(desk: Desk, robot: int, purpose: int, cell: int, time: int) -> float:
    """What a visit costs beyond the steps to it."""
    loyal = cell == planned_cell(desk.visits, robot, purpose)
    return desk.weights.traffic * delay(desk.visits, robot, cell, time) - desk.weights.loyalty * loyal


@inner
def _depth_price(market: Market, desk: Desk, task: int) -> float:
    """Filling a deep hole spares a later robot the trip; but an item that will be wanted soon belongs in front."""
    if market.state.task_kind[task] != TaskKind.INBOUND:
        return 0.0
    sku = market.state.task_sku[task]
    ahead, item = desk.supply[sku] - desk.demand[sku], market.stock.first_item[sku]
    while item != NONE:
        ahead, item = ahead + (desk.visits.depth[item] <= _FRONT_DEPTH), market.stock.next_item[item]
    return desk.weights.place / (1 + max(0, ahead)) - desk.weights.fill * _scarcity(market)


@inline
def _scarcity(market: Market) -> float:
    """Robots for each empty storage cell, up to 1."""
    return min(1.0, len(market.state.robot_cell) / max(1, market.stock.n_empty[0]))


@inner
def shortlist_drops(market: Market, desk: Desk, robot: int) -> None:
    """A carrier's cheapest destinations that nobody has claimed. For any other robot, the cell it is on."""
    state, task = market.state, market.state.robot_task[robot]
    drops, costs, times = desk.drops[robot], desk.drop_cost[robot], desk.drop_time[robot]
    drops[:], costs[:] = NONE, NEVER
    if task == NONE or state.task_kind[task] == TaskKind.TRANSFER:
        drops[0] = state.robot_cell[robot] if task == NONE else state.task_destination[task]
        costs[0] = times[0] = state.robot_wait[robot] if task == NONE else arrival(market, robot, drops[0])
        return
    row = destination_set(market, task)
    for cell in market.stock.empty[row, : market.stock.n_empty[row]]:
        time = arrival(market, robot, cell)
        if time - desk.weights.loyalty < costs[-1] and not market.claims.destination[cell]:
            cost = time + visit_cost(desk, robot, DROP, cell, time) + tie_break(robot, cell)
            cost += desk.weights.steal * (NONE != desk.bound_for[cell] != robot)
            place = SHORTLIST
            while place > 0 and costs[place - 1] > cost:
                place -= 1
                if place + 1 < SHORTLIST:
                    drops[place + 1], costs[place + 1], times[place + 1] = (
                        drops[place],
                        costs[place],
                        times[place],
                    )
            if place < SHORTLIST:
                drops[place], costs[place], times[place] = cell, cost, time


@inline
def route_to(market: Market, desk: Desk, robot: int, start: int) -> tuple[float, int, int]:
    """The cost of reaching `start`, the place on the shortlist of the drop on the way, and the time."""
    least, best, time, carries = NEVER, 0, 0, market.state.robot_task[robot] != NONE
    for place in range(SHORTLIST):
        drop = desk.drops[robot, place]
        if drop == NONE:
            break
        steps = distance(market.graph, start, drop)
        cost = desk.drop_cost[robot, place] + max(steps, 1 - carries)
        cost += desk.depth_price[robot] * (desk.visits.depth[drop] - 1)
        if cost < least:
            least, best, time = cost, place, desk.drop_time[robot, place] + steps
    same_aisle = desk.visits.mouth[start] == desk.visits.mouth[desk.drops[robot, best]]
    loyal = start == planned_cell(desk.visits, robot, PICK)
    return (
        least + (-desk.weights.loyalty * loyal if same_aisle else visit_cost(desk, robot, PICK, start, time)),
        best,
        time,
    )


@inline
def relay_route(market: Market, desk: Desk, robot: int, task: int) -> tuple[float, int]:
    """The cost of serving an outbound task with the inbound item in hand: store it, and pick it up a step later."""
    state, carried, least, best = market.state, market.state.robot_task[robot], NEVER, 0
    inbound = carried != NONE and state.task_kind[carried] == TaskKind.INBOUND
    if (
        desk.weights.relay > 0
        and inbound
        and state.task_kind[task] == TaskKind.OUTBOUND
        and state.task_sku[task] == state.task_sku[carried]
    ):
        for place in range(SHORTLIST):
            drop = desk.drops[robot, place]
            if drop != NONE and desk.drop_cost[robot, place] + 1 + market.sites.to_outbound[drop] < least:
                least, best = desk.drop_cost[robot, place] + 1 + market.sites.to_outbound[drop], place
    return least, best


@inline
def stock_cost(market: Market, desk: Desk, task: int, start: int) -> float:
    """Serving an outbound task from stock uses up the chance to relay a waiting item."""
    sku = market.state.task_sku[task]
    if market.state.task_kind[task] != TaskKind.OUTBOUND:
        return 0.0
    return desk.weights.hold * (desk.supply[sku] >= desk.demand[sku]) + desk.weights.dig * _scarcity(
        market
    ) * (desk.visits.depth[start] - 1)


@inner
def _value_tasks(market: Market, desk: Desk) -> None:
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
    lean = weights.balance * surplus / len(state.task_kind)
    for task in range(len(state.task_kind)):
        kind = state.task_kind[task]
        age = (state.time[0] - state.task_released[task]) / DUE_AGE
        desk.worth[task] = 0.0 if kind == TaskKind.TRANSFER else weights.urgency * min(age, 4.0) ** 4
        if kind == TaskKind.INBOUND:
            desk.worth[task] += weights.sunk * 2 * desk.visits.depth[state.task_start[task]] + lean
            desk.worth[task] += weights.relay * (desk.demand[state.task_sku[task]] > 0)
        elif kind == TaskKind.OUTBOUND:
            least, item = 1000, market.stock.first_item[state.task_sku[task]]
            while item != NONE:
                least, item = min(least, desk.visits.depth[item]), market.stock.next_item[item]
            desk.worth[task] += weights.sunk_out * 2 * (least % 1000) + weights.sunk * 7 - lean


@inner
def _haul(market: Market, desk: Desk, task: int, start: int, least: int) -> float:
    """An inbound item has to go on to a cell that no carrier is bound for."""
    if market.state.task_kind[task] != TaskKind.INBOUND:
        return float(least)
    steps = least + 40
    for cell in market.stock.empty[0, : market.stock.n_empty[0]]:
        if desk.bound_for[cell] == NONE:
            steps = min(steps, distance(market.graph, cell, start))
    return least + desk.weights.haul * (steps - least)


@inline
def _price_start(market: Market, desk: Desk, start: int, onward: float, prices: Floats) -> None:
    for robot in range(len(prices)):
        drop = desk.drops[robot, 0]
        steps = distance_from(market.graph, start, drop)
        rough = desk.drop_cost[robot, 0] + steps + onward
        if steps > _NEARBY:
            prices[robot] = min(prices[robot], rough)
        else:
            prices[robot] = min(prices[robot], route_to(market, desk, robot, start)[0] + onward)


@kernel
def price_tasks(market: Market, desk: Desk, prices: Floats) -> int:
    """Fill one row of `prices`, over robots, for each free task. Returns the number of tasks."""
    state, offers, count, first = market.state, list_offers(market), 0, 0
    _value_tasks(market, desk)
    for robot in range(len(state.robot_cell)):
        note_visit(desk.visits, robot, HERE, state.robot_cell[robot], 0)
        if state.robot_task[robot] != NONE:
            desk.bound_for[state.allocation[robot, 0, DESTINATION]] = robot
            desk.depth_price[robot] = _depth_price(market, desk, state.robot_task[robot])
    for robot in range(len(state.robot_cell)):
        shortlist_drops(market, desk, robot)
    while first < offers:
        task, last = market.offers[first]["task"], first
        while last < offers and market.offers[last]["task"] == task:
            last += 1
        for robot in range(len(state.robot_cell)):
            prices[count, robot] = relay_route(market, desk, robot, task)[0]
        for offer in market.offers[first:last]:
            onward = _haul(market, desk, task, offer["start"], offer["haul"]) + stock_cost(
                market, desk, task, offer["start"]
            )
            _price_start(market, desk, offer["start"], onward, prices[count])
        row, first = count, last
        while task != NONE:  # the other outbound tasks of a SKU differ in age alone
            desk.tasks[count] = task
            for robot in range(len(state.robot_cell)):
                prices[count, robot] = prices[row, robot]
            count, task = (
                count + 1,
                market.stock.next_task[task] if state.task_kind[task] == TaskKind.OUTBOUND else NONE,
            )
    for row in range(count):
        for robot in range(len(state.robot_cell)):
            prices[row, robot] -= desk.worth[desk.tasks[row]]
    return count
