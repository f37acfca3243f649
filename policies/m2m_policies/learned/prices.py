"""What the learned terms add to the prices of tasks, cells and pairs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from m2m_env.allocation.job_index import Market, scarcity
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import fill_distances_to_nearest
from m2m_env.jit.arrays import NONE, Floats, Ints, Records, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.state.accessors import are_shared
from m2m_env.state.codes import TaskKind
from m2m_policies.learned.terms import REGIMES, WEIGHTS
from m2m_policies.m2m_plus import DUE_AGE
from m2m_policies.matching.cost_tables import Desk, Pairs, planned_task

_FAR = 24
"""Longer distances count as this."""
_LATE_AGE, _LATE_PRICE, _LATEST = 330, 0.3, 530
"""A task gains worth quickly between these ages, whatever was learned, so that none is left to grow old."""
_ROOM_PRICE = 0.5
"""A pick far from any empty cell earns this a step when those are scarce, or they drift together at one side."""
_INBOUND, _OUTBOUND, _CARRIED = range(3)


class Sheet(NamedTuple):
    mix: Floats  # (regimes,) how far each applies now
    weights: Records  # (1,) WEIGHTS, as mixed
    tasks: Ints  # (3, SKUs) free inbound tasks, free outbound tasks, and inbound items being carried
    sources: Cells  # (cells + 1,) working memory
    to_next: NDArray[np.uint16]  # (2, cells) steps to the nearest start of a free inbound, and outbound, task
    to_room: NDArray[np.uint16]  # (cells,) steps to the nearest empty storage cell
    by_robot: Floats  # (3, robots) working memory


def new_sheet(market: Market) -> Sheet:
    cells, skus = len(market.state.grid), len(market.stock.first_item)
    steps = np.zeros((2, cells), np.uint16), np.zeros(cells, np.uint16)
    return Sheet(
        np.zeros(len(REGIMES)),
        np.zeros(1, WEIGHTS),
        ints((3, skus), 0),
        ints(cells + 1),
        *steps,
        np.zeros((3, len(market.state.robot_cell))),
    )


@inline
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@inner
def _find_next_starts(market: Market, sheet: Sheet) -> None:
    state, count, to_inbound = market.state, 0, sheet.to_next[_INBOUND]
    to_inbound[:] = 1
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND and not market.claims.task[task]:
            sheet.sources[count] = state.task_start[task]
            count += to_inbound[state.task_start[task]]
            to_inbound[state.task_start[task]] = 0
    fill_distances_to_nearest(market.graph, sheet.sources[:count], to_inbound)
    count = 0
    for cell in market.sites.storage:
        if state.items[cell] != NONE and sheet.tasks[_OUTBOUND, state.items[cell]]:
            sheet.sources[count], count = cell, count + 1
    fill_distances_to_nearest(market.graph, sheet.sources[:count], sheet.to_next[_OUTBOUND])


@kernel
def survey(market: Market, sheet: Sheet) -> float:
    """Count the tasks, and work out the mix of regimes. Returns the share of free tasks that is inbound."""
    state, free, inbound = market.state, 0, 0
    sheet.tasks[:] = 0
    for task in range(len(state.task_kind)):
        kind, is_free = state.task_kind[task], not market.claims.task[task]
        free += is_free and kind != TaskKind.EMPTY
        if kind == TaskKind.INBOUND:
            sheet.tasks[_INBOUND if is_free else _CARRIED, state.task_sku[task]] += 1
            inbound += is_free
        elif kind == TaskKind.OUTBOUND:
            sheet.tasks[_OUTBOUND, state.task_sku[task]] += is_free
    _find_next_starts(market, sheet)
    fill_distances_to_nearest(market.graph, market.stock.empty[0, : market.stock.n_empty[0]], sheet.to_room)
    slack = _clip(1.75 - free / len(state.robot_cell))
    density = 1 - market.stock.n_empty[0] / max(1, len(market.sites.storage))
    low, high, mix = _clip((0.6 - density) / 0.3), _clip((density - 0.6) / 0.3), sheet.mix
    mix[0], mix[1], mix[2] = (1 - slack) * low, (1 - slack) * (1 - low - high), (1 - slack) * high
    mix[3], mix[4], mix[5] = slack * (1 - scarcity(market)), slack * scarcity(market), are_shared(state)
    return inbound / max(1, free)


@inline
def _near(steps: int) -> int:
    return min(steps + 0, _FAR)


@inner
def _value_task(market: Market, desk: Desk, sheet: Sheet, task: int, inbound_share: float) -> float:
    state, weights, depth = market.state, sheet.weights[0], desk.visits.depth
    sku, age = state.task_sku[task], state.time[0] - state.task_released[task]
    worth = weights["young_age"] * _clip(age / 40) + weights["age"] * _clip(age / DUE_AGE)
    worth += _LATE_PRICE * (min(max(age, _LATE_AGE), _LATEST) - _LATE_AGE)
    stocked, least_depth, least_haul, item = 0, _FAR, 2 * _FAR, market.stock.first_item[sku]
    while item != NONE:
        least_depth, least_haul = (
            min(least_depth, depth[item]),
            min(least_haul, market.sites.to_outbound[item]),
        )
        stocked, item = stocked + 1, market.stock.next_item[item]
    if state.task_kind[task] == TaskKind.OUTBOUND:
        worth += weights["outbound_depth"] * (least_depth - 2) + weights["outbound_haul"] * (least_haul - 10)
        worth += weights["outbound_coming"] * (sheet.tasks[_INBOUND, sku] + sheet.tasks[_CARRIED, sku] > 0)
        worth += weights["outbound_repeated"] * (sheet.tasks[_OUTBOUND, sku] > 1)
        return worth + weights["outbound_rare"] / (1 + stocked)
    start, wanted = state.task_start[task], sheet.tasks[_OUTBOUND, sku] - sheet.tasks[_CARRIED, sku]
    worth += weights["inbound"] + weights["inbound_share"] * (inbound_share - 0.5)
    worth += weights["inbound_wanted"] * (wanted > 0) + weights["inbound_much_wanted"] * (wanted > 1)
    worth += weights["inbound_depth"] * (_near(depth[start]) - 2)
    worth += weights["inbound_haul"] * (_near(market.sites.to_storage[start]) - 10)
    detour = sheet.to_next[_OUTBOUND, start] - market.sites.to_storage[start]
    return worth + weights["inbound_to_next"] * _near(detour) + weights["inbound_rare"] / (1 + stocked)


@kernel
def price_sites(market: Market, desk: Desk, sheet: Sheet, inbound_share: float) -> None:
    state, sites, weights, habits = market.state, market.sites, sheet.weights[0], desk.habits[0]
    habits["traffic"] = max(0.0, habits["traffic"] + weights["traffic"])
    habits["loyalty"] = max(0.0, habits["loyalty"] + weights["loyalty"])
    habits["steal"] = max(0.0, habits["steal"] + weights["steal"])
    for task in range(len(state.task_kind)):
        if TaskKind.INBOUND <= state.task_kind[task] <= TaskKind.OUTBOUND and not market.claims.task[task]:
            desk.worth[task] += _value_task(market, desk, sheet, task, inbound_share)
    depths, to_inbound, to_outbound = desk.visits.depth, sheet.to_next[_INBOUND], sheet.to_next[_OUTBOUND]
    for_room = _ROOM_PRICE * scarcity(market) + weights["pick_makes_room"]
    for cell in sites.storage:
        depth, haul = _near(depths[cell]) - 1, min(sites.to_outbound[cell] + 0, 2 * _FAR) - 10
        if state.items[cell] == NONE:
            price = weights["store_depth"] * depth + weights["store_at_mouth"] * (depth < 1)
            price += weights["store_haul"] * haul + weights["store_to_next"] * _near(to_outbound[cell])
            desk.drop_price[cell] += price
            desk.passing_price[cell] += weights["store_depth_in_passing"] * depth
        else:
            price = weights["pick_depth"] * depth + weights["pick_at_mouth"] * (depth < 1)
            detour = _near(to_inbound[cell] - sites.to_outbound[cell])
            desk.start_price[cell] += price + weights["pick_haul"] * haul + weights["pick_to_next"] * detour
            mouth = cell if desk.visits.mouth[cell] == NONE else desk.visits.mouth[cell]
            desk.start_price[cell] -= for_room * (_near(sheet.to_room[mouth]) - 4)
    for cell in sites.outbound:
        price = weights["send_depth"] * (_near(depths[cell]) - 1) + weights["send_to_next"] * _near(
            to_inbound[cell]
        )
        desk.drop_price[cell] += price + weights["send_haul"] * (_near(sites.to_storage[cell]) - 10)


@kernel
def price_pairs(market: Market, desk: Desk, sheet: Sheet, pairs: Pairs) -> None:
    """The pool will have changed by the time that a busy robot is free, so its preferences may count for less."""
    state, weights, (tasks, robots, prices) = (
        market.state,
        sheet.weights[0],
        (pairs.tasks, pairs.robots, pairs.prices),
    )
    least, share, base = sheet.by_robot[0], sheet.by_robot[1], sheet.by_robot[2]
    least[:] = np.inf
    for pair in range(len(prices)):
        least[unsigned(robots[pair])] = min(least[unsigned(robots[pair])], prices[pair])
    for robot in range(len(least)):
        carries, busy = state.robot_task[robot] != NONE, desk.drop_time[robot, 0]
        share[robot] = math.exp(-weights["discount"] * min(busy, 2 * _FAR) / 10)
        base[robot] = least[robot] + weights["busy_steps"] * busy + weights["carrying"] * carries
    for pair in range(len(prices)):
        task, robot = tasks[pair], robots[pair]
        carried = state.robot_task[robot]
        kind = NONE if carried == NONE else state.task_kind[carried]
        price = base[robot] + share[robot] * (prices[pair] - least[robot])
        price -= weights["same_task"] * (task == planned_task(state, robot))
        prices[pair] = price + weights["same_kind"] * (state.task_kind[task] == kind)
