"""Greedy four-way assignment (section IV-A).

The least entry of the robot-task-start-destination tensor separates by start: its best robot plus
its best free destination. Each start keeps a quote for both. An assignment leaves the quotes it
touches as lower bounds, and they are worked out again only when they could still win.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.cheapest import nearest_destination, spacing, tie_break
from m2m_env.allocation.job_index import Market, list_offers
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance, holds_all, row_of
from m2m_env.jit.arrays import NONE, Ints, Longs, Records, ints, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.rng import Chance, below
from m2m_env.sim.jobs import holds_cell
from m2m_env.state.accessors import is_shared
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind
from m2m_policies.m2m.plan import Plan, append_job, free_in, last_cell
from m2m_policies.m2m.spacing import spaced_destination

_PLACE_BITS, _STEP_BITS = 22, 32
"""A robot's offer is one integer, so that the least is quick to find: steps, 1024ths of a step, and its place."""
_FRACTIONS = 1 << (_STEP_BITS - _PLACE_BITS)
_LONGEST_DELAY = 1e9
_NO_OFFER = 2**63 - 1
QUOTE = np.dtype(
    [
        ("haul", "f8"),  # cost from the start to `destination`
        ("extra", "f8"),  # cost of the start itself
        ("approach", "f8"),  # steps for `robot` to reach the start, plus its delay
        ("start", "i4"),
        ("task", "i4"),
        ("robot", "i4"),  # NONE while `approach` is only a bound
        ("destination", "i4"),  # NONE while `haul` is only a bound
    ],
    align=True,
)


class Greedy(NamedTuple):
    quotes: Records  # (offers,) QUOTE
    robots: Ints  # (robots,) those with room in their queue, shuffled
    ends: Cells  # (robots,) where each of those will be
    delays: Longs  # (robots,) the cost of waiting until each of those is free, in 1024ths of a step
    sku_weight: float
    wait_weight: float
    chance: Chance


def new_greedy(market: Market, sku_weight: float, wait_weight: float, chance: Chance) -> Greedy:
    robots, quotes = len(market.state.robot_cell), np.zeros(len(market.offers), QUOTE)
    delays = np.zeros(robots, np.int64)
    return Greedy(quotes, ints(robots), ints(robots), delays, sku_weight, wait_weight, chance)


@inline
def _delay(market: Market, plan: Plan, greedy: Greedy, robot: int) -> int:
    steps = min(greedy.wait_weight * max(free_in(market, plan, robot), 0), _LONGEST_DELAY)
    return int(steps * _FRACTIONS + 0.5)


@inline
def _move_robot(greedy: Greedy, place: int, source: int) -> None:
    greedy.robots[place], greedy.ends[place] = greedy.robots[source], greedy.ends[source]
    greedy.delays[place] = greedy.delays[source]


@inner
def _list_robots(market: Market, plan: Plan, greedy: Greedy) -> int:
    count = 0
    for robot in range(len(plan.length)):
        if plan.length[robot] < plan.jobs.shape[1]:
            place = below(greedy.chance, count + 1)
            _move_robot(greedy, count, place)
            greedy.robots[place], greedy.ends[place] = robot, last_cell(market, plan, robot)
            greedy.delays[place] = _delay(market, plan, greedy, robot)
            count += 1
    return count


@inner
def _list_quotes(market: Market, greedy: Greedy, salt: int) -> int:
    count, weight = list_offers(market), greedy.sku_weight
    for index in range(count):
        offer, quote = market.offers[index], greedy.quotes[index]
        quote["start"], quote["task"], quote["haul"] = offer["start"], offer["task"], offer["haul"]
        quote["robot"], quote["destination"], quote["approach"] = NONE, NONE, 0
        quote["extra"] = tie_break(salt, offer["start"])
        kind = market.state.task_kind[offer["task"]]
        if weight > 0 and kind != TaskKind.TRANSFER:
            steps = spacing(market, market.state.task_sku[offer["task"]], offer["start"])
            if kind == TaskKind.OUTBOUND:
                quote["extra"] += weight * steps
            else:
                quote["haul"] -= weight * (offer["haul"] + steps)
    return count


@inline
def _total(quote: Records) -> float:
    return quote["approach"] + quote["haul"] + quote["extra"]


@inline
def _quote_robot(market: Market, greedy: Greedy, index: int, robots: int) -> None:
    quote = greedy.quotes[index]
    graph, ends, delays, start = market.graph, greedy.ends[:robots], greedy.delays, quote["start"]
    least = _NO_OFFER
    if holds_all(graph):
        steps = graph.table[row_of(graph, start)]
        for place in range(robots):
            away = (steps[unsigned(ends[place])] + 0) << _STEP_BITS
            least = min(least, away + (delays[place] << _PLACE_BITS | place))
    else:
        for place in range(robots):
            away = distance(graph, start, ends[place]) << _STEP_BITS
            least = min(least, away + (delays[place] << _PLACE_BITS | place))
    quote["robot"] = greedy.robots[least & ((1 << _PLACE_BITS) - 1)]
    quote["approach"] = (least >> _PLACE_BITS) / _FRACTIONS


@inline
def _quote_destination(market: Market, greedy: Greedy, index: int, salt: int) -> None:
    quote = greedy.quotes[index]
    task, start = quote["task"], quote["start"]
    if greedy.sku_weight > 0 and market.state.task_kind[task] == TaskKind.INBOUND:
        quote["destination"], quote["haul"] = spaced_destination(market, task, start, greedy.sku_weight, salt)
    else:
        quote["destination"], quote["haul"] = nearest_destination(market, task, start, salt)
    if quote["destination"] == NONE:
        quote["haul"] = np.inf


@inner
def _cheapest_quote(market: Market, greedy: Greedy, quotes: int, robots: int, salt: int) -> int:
    best, least, listed = NONE, np.inf, greedy.quotes
    for index in range(quotes):  # a firm quote first, so that most bounds need no second look
        quote = listed[index]
        if _total(quote) < least and quote["robot"] != NONE and quote["destination"] != NONE:
            best, least = index, _total(quote)
    for index in range(quotes):
        quote = listed[index]
        if _total(quote) >= least:
            continue
        if quote["robot"] == NONE:
            _quote_robot(market, greedy, index, robots)
        if _total(quote) < least and quote["destination"] == NONE:
            _quote_destination(market, greedy, index, salt)
        if _total(quote) < least:
            best, least = index, _total(quote)
    return best


@inner
def _update_quotes(market: Market, plan: Plan, greedy: Greedy, quotes: int, robot: int) -> int:
    """Account for the job just added to `robot`. Returns how many quotes remain."""
    job = plan.jobs[robot, plan.length[robot] - 1]
    task, start, destination = job[TASK], job[START], job[DESTINATION]
    kind = market.state.task_kind[task]
    next_task = market.stock.next_task[task] if kind == TaskKind.OUTBOUND else NONE
    holds_start, holds_destination = (
        holds_cell(market.state, task, start),
        holds_cell(market.state, task, destination),
    )
    has_room, gate = plan.length[robot] < plan.jobs.shape[1], market.sites.gate
    station = start if kind == TaskKind.INBOUND else destination
    longer_queue = gate[station] if is_shared(market.state, station) else NONE
    from_end, column = market.graph.table[row_of(market.graph, destination)], market.graph.column
    listed, delay = greedy.quotes, _delay(market, plan, greedy, robot) / _FRACTIONS
    for index in range(quotes - 1, -1, -1):
        quote = listed[unsigned(index)]
        if quote["task"] == task:
            quote["task"] = next_task
        if quote["task"] == NONE or (holds_start and quote["start"] == start):
            quotes -= 1
            listed[index] = listed[quotes]
            continue
        if holds_destination and quote["destination"] == destination:
            quote["destination"] = NONE
        if longer_queue != NONE != quote["destination"] and longer_queue in (
            gate[quote["start"]],
            gate[quote["destination"]],
        ):
            quote["destination"] = NONE
        if quote["robot"] == robot:
            quote["robot"] = NONE
        approach = from_end[unsigned(column[unsigned(quote["start"])])] + delay
        if has_room and approach < quote["approach"]:
            quote["robot"], quote["approach"] = robot, approach
    return quotes


@inner
def assign_greedily(market: Market, plan: Plan, greedy: Greedy) -> None:
    """Add the cheapest job of all, again and again, until robots, tasks or cells run out."""
    salt = below(greedy.chance, 1 << 30)
    robots, quotes = _list_robots(market, plan, greedy), _list_quotes(market, greedy, salt)
    while robots > 0:
        best = _cheapest_quote(market, greedy, quotes, robots, salt)
        if best == NONE:
            return
        quote = greedy.quotes[best]
        robot, cost = quote["robot"], _total(quote) - tie_break(salt, quote["start"])
        append_job(market, plan, robot, (quote["task"], quote["start"], quote["destination"]), cost)
        place = 0
        while greedy.robots[place] != robot:
            place += 1
        greedy.ends[place], greedy.delays[place] = quote["destination"], _delay(market, plan, greedy, robot)
        if plan.length[robot] == plan.jobs.shape[1]:
            robots -= 1
            _move_robot(greedy, place, robots)
        quotes = _update_quotes(market, plan, greedy, quotes, robot)
