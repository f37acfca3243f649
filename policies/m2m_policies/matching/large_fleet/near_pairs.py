"""The pairs that a large fleet prices: robots with the starts near their drops, and lots with the robots near them."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import Market
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.state.accessors import are_shared
from m2m_env.state.codes import START, TaskKind
from m2m_policies.matching.cost_tables import NEVER, Desk, Pairs, best_drop, planned_task
from m2m_policies.matching.large_fleet.task_groups import Lots, fill_lots
from m2m_policies.matching.nearby_search import (
    begin_walk,
    list_open,
    look_beyond,
    look_for_more,
    may_take,
    needs_walk,
    take,
)
from m2m_policies.matching.prices import LONGEST_DETOUR, plan_drops
from m2m_policies.matching.routes import any_destination, relay_route, route_to

_STARTS_NEAR, _ROBOTS_NEAR, _ENDS_NEAR = 6, 3, 2
"""Starts of each of the two sorts for a robot, robots for a lot, and destinations for a start."""
_SHORT_WALK, _LONG_WALK = 120, 600
"""Cells that a walk covers once it has found something, and before."""
_URGENT = 4
"""The lots of greatest worth look for robots over the whole floor, so that no task is left in a corner."""


class Shortlist(NamedTuple):
    pairs: Pairs  # with room to spare
    starts: Cells  # for each pair; NONE for a relay
    size: Longs  # (1,) of pairs
    suitors: Ints  # (pool,) the pairs of each task
    onward: Floats  # (2, cells) the cost from each start on, once it has been asked for
    first_robot: Ints  # (cells,) a list of the robots whose best drop is here
    next_robot: Ints  # (robots,)


def new_shortlist(market: Market) -> Shortlist:
    robots, cells, pool = len(market.state.robot_cell), len(market.state.grid), len(market.state.task_kind)
    most = robots * (2 * _STARTS_NEAR + 3) + pool * _ROBOTS_NEAR
    pairs = Pairs(ints(most), ints(most), np.zeros(most))
    return Shortlist(
        pairs,
        ints(most),
        np.zeros(1, np.int64),
        ints(pool, 0),
        np.full((2, cells), NEVER),
        ints(cells),
        ints(robots),
    )


@inner
def _onward_cost(market: Market, desk: Desk, task: int, start: int) -> float:
    """As for a small fleet, but from the nearest destinations alone."""
    kind, walk = market.state.task_kind[task], desk.walk
    if kind == TaskKind.TRANSFER:
        return 0.0
    if kind == TaskKind.OUTBOUND and not are_shared(market.state):
        return market.sites.to_outbound[start] + desk.start_price[start]
    if kind == TaskKind.OUTBOUND:
        return any_destination(market, desk, task, start, 0)[1] + desk.start_price[start]
    least, cells = (
        float(market.sites.to_storage[start] + LONGEST_DETOUR),
        market.stock.empty[0, : market.stock.n_empty[0]],
    )
    walks = needs_walk(market, walk, 0)
    for cell in walk.found[: list_open(market, walk, start, 0, _ENDS_NEAR)] if walks else cells:
        if not market.claims.destination[cell]:
            steps = walk.steps[cell] + 0 if walks else distance(market.graph, cell, start)
            least = min(least, steps + desk.drop_price[cell])
    return least + desk.start_price[start]


@inline
def _add_pair(shortlist: Shortlist, robot: int, task: int, start: int) -> None:
    place = shortlist.size[0]
    shortlist.pairs.robots[place], shortlist.pairs.tasks[place], shortlist.starts[place] = robot, task, start
    shortlist.size[0] += 1
    shortlist.suitors[task] += 1


@inner
def _add_starts_near(market: Market, desk: Desk, lots: Lots, shortlist: Shortlist, robot: int) -> None:
    walk, at, fixed, items = desk.walk, lots.at, 0, 0
    done, count = 0, begin_walk(walk, best_drop(market.state, desk, robot))
    while (
        done < min(count, _SHORT_WALK if fixed + items else _LONG_WALK) and min(fixed, items) < _STARTS_NEAR
    ):
        cell, done = walk.cells[unsigned(done)], done + 1
        gate = market.sites.gate[unsigned(cell)]
        if at[0, unsigned(cell)] != NONE and fixed < _STARTS_NEAR and may_take(walk, gate):
            _add_pair(shortlist, robot, at[0, cell], cell)
            take(walk, gate)
            fixed += 1
        if at[1, unsigned(cell)] != NONE and items < _STARTS_NEAR and may_take(walk, gate):
            _add_pair(shortlist, robot, at[1, cell], cell)
            take(walk, gate)
            items += 1
        count = look_for_more(walk, market, cell, count)


@inner
def _add_own_pairs(market: Market, desk: Desk, lots: Lots, shortlist: Shortlist, robot: int) -> None:
    """What the robot was going to do, and the relay of the item that it carries."""
    state, task, carried = market.state, planned_task(market.state, robot), market.state.robot_task[robot]
    if task != NONE and lots.of_task[task] != NONE:
        _add_pair(shortlist, robot, task, state.allocation[robot, int(carried != NONE), START])
    if carried != NONE and state.task_kind[carried] == TaskKind.INBOUND and desk.habits[0]["relays"]:  # noqa: SIM102
        if lots.of_sku[state.task_sku[carried]] != NONE:
            _add_pair(shortlist, robot, lots.of_sku[state.task_sku[carried]], NONE)


@inner
def _add_robots_near(market: Market, desk: Desk, shortlist: Shortlist, lot: int, cells: int) -> None:
    """For an outbound lot, that is near the item from which the haul is least."""
    state, walk, start, found = market.state, desk.walk, market.state.task_start[lot] + 0, 0
    if state.task_kind[lot] == TaskKind.OUTBOUND:
        start = item = market.stock.first_item[state.task_sku[lot]] + 0
        while item != NONE:
            start = item if market.sites.to_outbound[item] < market.sites.to_outbound[start] else start
            item = market.stock.next_item[item] + 0
    if start == NONE:
        return
    done, count = 0, begin_walk(walk, start)
    while done < min(count, _SHORT_WALK if found else cells) and found < _ROBOTS_NEAR:
        cell, done = walk.cells[unsigned(done)], done + 1
        robot = shortlist.first_robot[unsigned(cell)] + 0
        while robot != NONE and found < _ROBOTS_NEAR:
            _add_pair(shortlist, robot, lot, start)
            robot, found = shortlist.next_robot[robot] + 0, found + 1
        count = look_beyond(walk, market.graph.neighbour, cell, count)


@inner
def _price_pairs(market: Market, desk: Desk, lots: Lots, shortlist: Shortlist) -> None:
    """An inbound item needs a cell that no carrier is bound for, so those count as claimed meanwhile."""
    pairs, held = shortlist.pairs, market.claims.destination
    for cell in range(len(held)):
        held[cell] = desk.bound_for[cell] != NONE
    for pair in range(shortlist.size[0]):
        robot, task, start = pairs.robots[pair], pairs.tasks[pair], shortlist.starts[pair]
        if start == NONE:
            pairs.prices[pair] = relay_route(market, desk, robot, task)[0] + lots.price[task]
            continue
        onward = shortlist.onward[int(market.state.task_kind[task] == TaskKind.OUTBOUND)]
        if onward[start] == NEVER:
            onward[start] = _onward_cost(market, desk, task, start)
        pairs.prices[pair] = route_to(market, desk, robot, start)[0] + onward[start] + lots.price[task]
    held[:] = 0


@kernel
def price_near_pairs(market: Market, desk: Desk, lots: Lots, shortlist: Shortlist, by_worth: Longs) -> int:
    """`by_worth` has the pool's slots, most worth first. Returns the number of pairs."""
    fill_lots(market, desk, lots)
    plan_drops(market, desk)
    for robot in range(len(desk.drops)):
        drop = best_drop(market.state, desk, robot)
        shortlist.next_robot[robot], shortlist.first_robot[drop] = shortlist.first_robot[drop], robot
        _add_starts_near(market, desk, lots, shortlist, robot)
        _add_own_pairs(market, desk, lots, shortlist, robot)
    urgent = _URGENT
    for lot in by_worth:
        if lots.of_task[lot] == lot and (urgent > 0 or shortlist.suitors[lot] == 0):
            _add_robots_near(market, desk, shortlist, lot, len(desk.bound_for) if urgent > 0 else _SHORT_WALK)
            urgent -= 1
    _price_pairs(market, desk, lots, shortlist)
    return shortlist.size[0]
