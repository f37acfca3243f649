"""What the learned terms add to the prices of tasks, cells and pairs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from m2m_env.allocation.job_index import JobIndex, open_cells, scarcity
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import fill_distances_to_nearest
from m2m_env.jit.arrays import NONE, Floats, Ints, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.state.accessors import are_shared, has_sku
from m2m_env.state.codes import TaskKind
from m2m_policies.learned.terms import REGIMES, WEIGHTS
from m2m_policies.m2m_plus import DUE_AGE, age_of, backlog_age
from m2m_policies.matching.cost_tables import CostTables, Pairs, planned_task

_FAR = 24
"""Longer distances count as this."""
_LATE_AGE, _LATE_PRICE, _LATEST = 330, 0.3, 530
"""Between the ages of 330 and 530 steps, a task's worth rises by 0.3 a step, so that no task is left to grow old."""
_ROOM_PRICE = 0.5
"""When empty cells are scarce, a pick earns this for each step from the nearest one, which keeps them spread out."""
_INBOUND, _OUTBOUND, _CARRIED = range(3)


class PriceInputs(NamedTuple):
    mix: Floats  # (regimes,) how far each applies now
    weights: Records  # (1,) WEIGHTS, as mixed
    tasks: Ints  # (3, SKUs) free inbound tasks, free outbound tasks, and inbound items being carried
    sources: Cells  # (cells + 1,) working memory
    to_next: NDArray[np.uint16]  # (2, cells) steps to the nearest start of a free inbound, and outbound, task
    to_empty: NDArray[np.uint16]  # (cells,) steps to the nearest empty storage cell
    by_robot: Floats  # (3, robots) working memory


def new_price_inputs(job_index: JobIndex) -> PriceInputs:
    cells, skus = len(job_index.state.grid), len(job_index.stock.first_item)
    steps = np.zeros((2, cells), np.uint16), np.zeros(cells, np.uint16)
    return PriceInputs(
        np.zeros(len(REGIMES)),
        np.zeros(1, WEIGHTS),
        ints((3, skus), 0),
        ints(cells + 1),
        *steps,
        np.zeros((3, len(job_index.state.robot_cell))),
    )


@inline
def _clip(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@inner
def _find_next_starts(job_index: JobIndex, inputs: PriceInputs) -> None:
    state, count, to_inbound = job_index.state, 0, inputs.to_next[_INBOUND]
    to_inbound[:] = 1
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.INBOUND and not job_index.claims.task[task]:
            inputs.sources[count] = state.task_start[task]
            count += to_inbound[state.task_start[task]]
            to_inbound[state.task_start[task]] = 0
    fill_distances_to_nearest(job_index.graph, inputs.sources[:count], to_inbound)
    count = 0
    for cell in job_index.sites.storage:
        if state.items[cell] != NONE and inputs.tasks[_OUTBOUND, state.items[cell]]:
            inputs.sources[count], count = cell, count + 1
    fill_distances_to_nearest(job_index.graph, inputs.sources[:count], inputs.to_next[_OUTBOUND])


@kernel
def fill_inputs(job_index: JobIndex, inputs: PriceInputs) -> float:
    """Count the tasks, and work out the mix of regimes. Returns the share of free tasks that is inbound."""
    state, free, inbound = job_index.state, 0, 0
    inputs.tasks[:] = 0
    for task in range(len(state.task_kind)):
        kind, is_free = state.task_kind[task], not job_index.claims.task[task]
        free += is_free and kind != TaskKind.EMPTY
        if kind == TaskKind.INBOUND:
            inputs.tasks[_INBOUND if is_free else _CARRIED, state.task_sku[task]] += 1
            inbound += is_free
        elif kind == TaskKind.OUTBOUND:
            inputs.tasks[_OUTBOUND, state.task_sku[task]] += is_free
    _find_next_starts(job_index, inputs)
    fill_distances_to_nearest(job_index.graph, open_cells(job_index, TO_STORAGE), inputs.to_empty)
    slack = _clip(1.75 - free / len(state.robot_cell))
    density = 1 - job_index.stock.n_empty[TO_STORAGE] / max(1, len(job_index.sites.storage))
    low, high, mix = _clip((0.6 - density) / 0.3), _clip((density - 0.6) / 0.3), inputs.mix
    mix[0], mix[1], mix[2] = (1 - slack) * low, (1 - slack) * (1 - low - high), (1 - slack) * high
    mix[3], mix[4], mix[5] = slack * (1 - scarcity(job_index)), slack * scarcity(job_index), are_shared(state)
    return inbound / max(1, free)


@inline
def _near(steps: int) -> int:
    return min(int64(steps), _FAR)


@inner
def _value_task(
    job_index: JobIndex, tables: CostTables, inputs: PriceInputs, task: int, age: int, inbound_share: float
) -> float:
    state, weights, depth = job_index.state, inputs.weights[0], tables.occupancy.depth
    sku = state.task_sku[task]
    worth = weights["young_age"] * _clip(age / 40) + weights["age"] * _clip(age / DUE_AGE)
    worth += _LATE_PRICE * (min(max(age, _LATE_AGE), _LATEST) - _LATE_AGE)
    stocked, least_depth, least_haul, item = 0, _FAR, 2 * _FAR, job_index.stock.first_item[sku]
    while item != NONE:
        least_depth, least_haul = (
            min(least_depth, depth[item]),
            min(least_haul, job_index.sites.to_outbound[item]),
        )
        stocked, item = stocked + 1, job_index.stock.next_item[item]
    if state.task_kind[task] == TaskKind.OUTBOUND:
        worth += weights["outbound_depth"] * (least_depth - 2) + weights["outbound_haul"] * (least_haul - 10)
        worth += weights["outbound_coming"] * (inputs.tasks[_INBOUND, sku] + inputs.tasks[_CARRIED, sku] > 0)
        worth += weights["outbound_repeated"] * (inputs.tasks[_OUTBOUND, sku] > 1)
        return worth + weights["outbound_rare"] / (1 + stocked)
    start, wanted = state.task_start[task], inputs.tasks[_OUTBOUND, sku] - inputs.tasks[_CARRIED, sku]
    worth += weights["inbound"] + weights["inbound_share"] * (inbound_share - 0.5)
    worth += weights["inbound_wanted"] * (wanted > 0) + weights["inbound_much_wanted"] * (wanted > 1)
    worth += weights["inbound_depth"] * (_near(depth[start]) - 2)
    worth += weights["inbound_haul"] * (_near(job_index.sites.to_storage[start]) - 10)
    detour = inputs.to_next[_OUTBOUND, start] - job_index.sites.to_storage[start]
    return worth + weights["inbound_to_next"] * _near(detour) + weights["inbound_rare"] / (1 + stocked)


@kernel
def price_sites(job_index: JobIndex, tables: CostTables, inputs: PriceInputs, inbound_share: float) -> None:
    state, sites, weights, penalties = (
        job_index.state,
        job_index.sites,
        inputs.weights[0],
        tables.penalties[0],
    )
    penalties["traffic"] = max(0.0, penalties["traffic"] + weights["traffic"])
    penalties["loyalty"] = max(0.0, penalties["loyalty"] + weights["loyalty"])
    penalties["steal"] = max(0.0, penalties["steal"] + weights["steal"])
    in_backlog = backlog_age(state)
    for task in range(len(state.task_kind)):
        if has_sku(state, task) and not job_index.claims.task[task]:
            age = age_of(state, task, in_backlog)
            tables.worth[task] += _value_task(job_index, tables, inputs, task, age, inbound_share)
    depths, to_inbound, to_outbound = (
        tables.occupancy.depth,
        inputs.to_next[_INBOUND],
        inputs.to_next[_OUTBOUND],
    )
    for_room = _ROOM_PRICE * scarcity(job_index) + weights["pick_makes_room"]
    for cell in sites.storage:
        depth, haul = _near(depths[cell]) - 1, min(int64(sites.to_outbound[cell]), 2 * _FAR) - 10
        if state.items[cell] == NONE:
            price = weights["store_depth"] * depth + weights["store_at_mouth"] * (depth < 1)
            price += weights["store_haul"] * haul + weights["store_to_next"] * _near(to_outbound[cell])
            tables.drop_price[cell] += price
            tables.passing_price[cell] += weights["store_depth_in_passing"] * depth
        else:
            price = weights["pick_depth"] * depth + weights["pick_at_mouth"] * (depth < 1)
            detour = _near(to_inbound[cell] - sites.to_outbound[cell])
            tables.start_price[cell] += price + weights["pick_haul"] * haul + weights["pick_to_next"] * detour
            mouth = cell if tables.occupancy.mouth[cell] == NONE else tables.occupancy.mouth[cell]
            tables.start_price[cell] -= for_room * (_near(inputs.to_empty[mouth]) - 4)
    for cell in sites.outbound:
        price = weights["send_depth"] * (_near(depths[cell]) - 1) + weights["send_to_next"] * _near(
            to_inbound[cell]
        )
        tables.drop_price[cell] += price + weights["send_haul"] * (_near(sites.to_storage[cell]) - 10)


@kernel
def price_pairs(job_index: JobIndex, tables: CostTables, inputs: PriceInputs, pairs: Pairs) -> None:
    """Add the terms for a robot and a task. A busy robot's preferences are discounted, since the pool will change."""
    state, weights, (tasks, robots, prices) = (
        job_index.state,
        inputs.weights[0],
        (pairs.tasks, pairs.robots, pairs.prices),
    )
    least, share, base = inputs.by_robot[0], inputs.by_robot[1], inputs.by_robot[2]
    least[:] = np.inf
    for pair in range(len(prices)):
        least[unsigned(robots[pair])] = min(least[unsigned(robots[pair])], prices[pair])
    for robot in range(len(least)):
        carries, busy = state.robot_task[robot] != NONE, tables.drop_time[robot, 0]
        share[robot] = math.exp(-weights["discount"] * min(busy, 2 * _FAR) / 10)
        base[robot] = least[robot] + weights["busy_steps"] * busy + weights["carrying"] * carries
    for pair in range(len(prices)):
        task, robot = tasks[pair], robots[pair]
        carried = state.robot_task[robot]
        kind = NONE if carried == NONE else state.task_kind[carried]
        price = base[robot] + share[robot] * (prices[pair] - least[robot])
        price -= weights["same_task"] * (task == planned_task(state, robot))
        prices[pair] = price + weights["same_kind"] * (state.task_kind[task] == kind)
