"""Greedy four-way assignment (section IV-A).

The least entry of the robot-task-start-destination tensor separates by start: its best robot plus
its best free destination. Each start keeps a quote for both. An assignment leaves the quotes it
touches as lower bounds, and they are worked out again only when they could still win.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.core.chance import Chance, below
from m2m_env.core.codes import DESTINATION, NONE, START, TASK, Cells, Ints, Records, TaskKind, ints, unsigned
from m2m_env.core.compiled import inline, inner
from m2m_env.core.graph import distance, holds_all, row_of
from m2m_env.core.searches import FAR
from m2m_env.core.stations import is_shared
from m2m_env.offers.choices import nearest_destination, spacing, tie_break
from m2m_env.offers.market import Market, list_offers
from m2m_env.sim.jobs import holds_cell
from m2m_policies.m2m.plan import Plan, append_job, last_cell
from m2m_policies.m2m.spacing import spaced_destination

_PLACE_BITS = 32
QUOTE = np.dtype(
    [
        ("haul", "f8"),  # cost from the start to `destination`
        ("extra", "f8"),  # cost of the start itself
        ("approach", "i4"),  # steps for `robot` to reach the start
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
    sku_weight: float
    chance: Chance


def new_greedy(market: Market, sku_weight: float, chance: Chance) -> Greedy:
    robots = len(market.state.robot_cell)
    return Greedy(np.zeros(len(market.offers), QUOTE), ints(robots), ints(robots), sku_weight, chance)


@inner
def _list_robots(market: Market, plan: Plan, greedy: Greedy) -> int:
    count = 0
    for robot in range(len(plan.length)):
        if plan.length[robot] < plan.jobs.shape[1]:
            place = below(greedy.chance, count + 1)
            greedy.robots[count], greedy.ends[count] = greedy.robots[place], greedy.ends[place]
            greedy.robots[place], greedy.ends[place] = robot, last_cell(market, plan, robot)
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
    graph, ends, start, least = (
        market.graph,
        greedy.ends[:robots],
        quote["start"],
        FAR << _PLACE_BITS | robots,
    )
    if holds_all(graph):
        steps = graph.table[row_of(graph, start)]
        for place in range(robots):
            least = min(least, (steps[unsigned(ends[place])] + 0) << _PLACE_BITS | place)
    else:
        for place in range(robots):
            least = min(least, distance(graph, start, ends[place]) << _PLACE_BITS | place)
    quote["robot"], quote["approach"] = greedy.robots[least & ((1 << _PLACE_BITS) - 1)], least >> _PLACE_BITS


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
    listed = greedy.quotes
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
        approach = from_end[unsigned(column[unsigned(quote["start"])])]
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
        greedy.ends[place] = quote["destination"]
        if plan.length[robot] == plan.jobs.shape[1]:
            robots -= 1
            greedy.robots[place], greedy.ends[place] = greedy.robots[robots], greedy.ends[robots]
        quotes = _update_quotes(market, plan, greedy, quotes, robot)
