"""What each task would cost each robot, in steps."""

from m2m_env.allocation.aisle_occupancy import HERE, note_visit
from m2m_env.allocation.cheapest import nearest_destination
from m2m_env.allocation.job_index import Market, list_offers
from m2m_env.grid.graph import distance, distance_from
from m2m_env.jit.arrays import NONE, Floats
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.state.accessors import are_shared, is_shared
from m2m_env.state.codes import DESTINATION, TaskKind
from m2m_policies.matching.cost_tables import Desk
from m2m_policies.matching.routes import relay_route, route_to, shortlist_drops
from m2m_policies.matching.station_turns import book_planned_visits, wait_behind_others

_NEARBY = 12  # a start farther from a robot's best drop is priced by way of that drop alone
LONGEST_DETOUR = 40


@inner
def _onward_cost(market: Market, desk: Desk, task: int, start: int, haul: int) -> float:
    """From the start on, given the least `haul`. An inbound item needs a cell that no carrier is bound for."""
    if market.state.task_kind[task] == TaskKind.TRANSFER:
        return float(haul)
    if market.state.task_kind[task] == TaskKind.OUTBOUND:
        if are_shared(market.state):
            haul = nearest_destination(market, task, start, 0)[1]
        return haul + desk.start_price[start]
    least, bound_for, drop_price = float(haul + LONGEST_DETOUR), desk.bound_for, desk.drop_price
    for cell in market.stock.empty[0, : market.stock.n_empty[0]]:
        if bound_for[cell] == NONE:
            least = min(least, distance(market.graph, cell, start) + drop_price[cell])
    return least + desk.start_price[start]


@inline
def _price_start(market: Market, desk: Desk, start: int, onward: float, prices: Floats) -> None:
    for robot in range(len(prices)):
        drop = desk.drops[robot, 0]
        steps = distance_from(market.graph, start, drop)
        rough = desk.drop_cost[robot, 0] + steps + onward
        if steps > _NEARBY:
            wait = wait_behind_others(market, desk, robot, start)
            prices[robot] = min(prices[robot], rough + desk.habits[0]["traffic"] * wait)
        else:
            prices[robot] = min(prices[robot], route_to(market, desk, robot, start)[0] + onward)


@inner
def plan_drops(market: Market, desk: Desk) -> None:
    """Note where robots are and mean to be, and give each its shortlist."""
    state = market.state
    book_planned_visits(market, desk)
    for robot in range(len(state.robot_cell)):
        note_visit(desk.visits, robot, HERE, state.robot_cell[robot], 0)
        if state.robot_task[robot] != NONE:
            destination = state.allocation[robot, 0, DESTINATION]
            desk.bound_for[destination] = NONE if is_shared(state, destination) else robot
    for robot in range(len(state.robot_cell)):
        shortlist_drops(market, desk, robot)


@kernel
def price_tasks(market: Market, desk: Desk, prices: Floats) -> int:
    """Fill one row of `prices`, over robots, for each free task. Returns the number of tasks."""
    state, offers, count, first = market.state, list_offers(market), 0, 0
    plan_drops(market, desk)
    while first < offers:
        task, last = market.offers[first]["task"], first
        while last < offers and market.offers[last]["task"] == task:
            last += 1
        for robot in range(len(state.robot_cell)):
            prices[count, robot] = relay_route(market, desk, robot, task)[0]
        for offer in market.offers[first:last]:
            onward = _onward_cost(market, desk, task, offer["start"], offer["haul"])
            _price_start(market, desk, offer["start"], onward, prices[count])
        row, first = count, last
        while task != NONE:  # the other outbound tasks of a SKU differ in age alone
            desk.tasks[count] = task
            for robot in range(len(state.robot_cell)):
                prices[count, robot] = prices[row, robot]
            count += 1
            task = market.stock.next_task[task] if state.task_kind[task] == TaskKind.OUTBOUND else NONE
    for row in range(count):
        for robot in range(len(state.robot_cell)):
            prices[row, robot] -= desk.worth[desk.tasks[row]]
    return count
