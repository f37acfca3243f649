"""Moving stock ahead of demand: popular items towards the stations, and others away, which leaves empty cells near.

The next tasks of a SKU take its nearest items, and the next inbound tasks the nearest empty cells. If the number of
such tasks is geometric, the k-th nearest is used with the chance q**k, and a move's gain is the steps that it saves,
each weighed by that chance. A SKU's q follows from its share of the latest outbound tasks.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.between_jobs.charging import Charging, is_off_duty
from m2m_env.allocation.between_jobs.on_duty import count_spare_robots
from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import JobIndex, open_cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import distance, distance_from
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import hash_uniform
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.sim.jobs import claim, copy_job, rejection_reason
from m2m_env.state.accessors import is_relocation
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, Rejection, TaskKind
from m2m_env.state.state import State

_REMEMBERED, _FEWEST = 256, 16
"""Popularity is counted over the last 256 outbound tasks, and nothing is moved before 16 have been seen."""
_OUTBOUND_AHEAD, _INBOUND_AHEAD = 50, 25
"""The mean numbers of coming tasks for which the stock is arranged."""
_STEP_PRICE, _LEAST_GAIN = 0.1, 0.7
"""A move is made if it saves 0.7 steps, after a tenth of its own steps is taken off."""
_ON_CALL = 0.1
"""This share of the fleet is left idle for new tasks."""
_SAMPLES = 32
"""The storage cells whose items are weighed in a step."""


class Slotting(NamedTuple):
    """What has been seen of the demand, and how far each cell is from it."""

    seen: Ints  # (pool,) the id in each slot at the last step
    skus: Ints  # (_REMEMBERED,) those of the latest outbound tasks, as a ring
    outbound: Longs  # (1,) how many there have been
    to_inbound: Ints  # (cells,) steps to the nearest station that takes in
    # Working memory, by steps from the stations. See `_accumulate`.
    of_item: Floats
    of_empty: Floats


def new_slotting(state: State, floor: Floor) -> Slotting:
    """Under orders, items come back from the stations that send out, so those count as taking in."""
    sites = floor.sites
    to_inbound = floor.steps_to(
        np.r_[sites.inbound, sites.outbound] if len(state.task_order) else sites.inbound
    )
    tables = (np.zeros(steps[sites.storage].max(initial=0) + 1) for steps in (sites.to_outbound, to_inbound))
    return Slotting(ints(len(state.task_kind)), ints(_REMEMBERED), np.zeros(1, np.int64), to_inbound, *tables)


@kernel
def observe_demand(
    state: State, charging: Charging, slotting: Slotting, jobs: Allocation, relocating: int
) -> bool:
    """Note the new outbound tasks. Returns whether a robot can be spared, beside those that are `relocating`."""
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.OUTBOUND and state.task_id[task] != slotting.seen[task]:
            slotting.skus[slotting.outbound[0] % _REMEMBERED] = state.task_sku[task]
            slotting.outbound[0] += 1
        slotting.seen[task] = state.task_id[task]
    spare = count_spare_robots(state, charging, jobs) - relocating
    return spare > _ON_CALL * len(jobs) and slotting.outbound[0] >= _FEWEST


@inner
def _nearest_open_cell(job_index: JobIndex, cell: int) -> int:
    """The storage cell nearest to `cell` that is empty and that no job holds; `cell` if there is none."""
    best, least = cell, FAR
    for other in open_cells(job_index, TO_STORAGE):
        steps = distance_from(job_index.graph, cell, other)
        if steps < least and not job_index.claims.destination[other]:
            best, least = int64(other), steps
    return best


@kernel
def keep_relocations(job_index: JobIndex, charging: Charging, jobs: Allocation) -> bool:
    """Add the relocations in force to the jobs of the demand, which have the first choice of robots and cells.

    Returns False if a carried one found no cell, so that the jobs clash.
    """
    state, claims, is_legal = job_index.state, job_index.claims, True
    for robot in range(len(jobs)):
        if is_relocation(state, state.robot_task[robot]):
            job = jobs[robot, 0]
            copy_job(job, state.allocation[robot, 0])
            if claims.destination[job[DESTINATION]]:
                job[DESTINATION] = _nearest_open_cell(job_index, int64(job[DESTINATION]))
            is_legal &= not claims.destination[job[DESTINATION]]
            claim(state, claims, job, True)
    for robot in range(len(jobs)):
        task, start, end = state.allocation[robot, 0]
        is_free = (
            jobs[robot, 0, TASK] == NONE and not is_off_duty(charging, robot) and is_relocation(state, task)
        )
        if is_free and rejection_reason(state, claims, task, start, end) == Rejection.ACCEPTED:
            take_job(job_index, jobs[robot, 0], task, start, end)
    return is_legal


@inner
def _accumulate(table: Floats, tasks: float) -> None:
    """Turn the numbers of like cells at each distance into the cost of one more there, for so many coming tasks."""
    chance = weight = tasks / (1 + tasks)
    total = 0.0
    for steps in range(len(table)):
        weight *= chance ** table[steps] if table[steps] else 1.0
        table[steps], total = total, total + weight


@inner
def _price_empty_cells(job_index: JobIndex, slotting: Slotting, jobs: Allocation) -> None:
    state, table, to_inbound = job_index.state, slotting.of_empty, slotting.to_inbound
    table[:] = 0
    for cell in open_cells(job_index, TO_STORAGE):
        table[to_inbound[cell]] += not job_index.claims.destination[cell]
    for robot in range(len(jobs)):
        if is_relocation(state, jobs[robot, 0, TASK]) and state.robot_task[robot] == NONE:
            table[min(to_inbound[jobs[robot, 0, START]], len(table) - 1)] += 1
    _accumulate(table, _INBOUND_AHEAD)


@inline
def _stored_sku(state: State, job: Ints) -> int:
    """The SKU that a job will put into storage, or NONE."""
    if job[TASK] == NONE or state.task_kind[job[TASK]] not in (TaskKind.INBOUND, TaskKind.RELOCATION):
        return NONE
    return int64(state.items[job[START]] if state.task_sku[job[TASK]] == NONE else state.task_sku[job[TASK]])


@inner
def _price_item(job_index: JobIndex, slotting: Slotting, jobs: Allocation, start: int) -> None:
    """Price each distance for the item on `start`. The SKU's other items count where the jobs will leave them."""
    state, table, to_outbound = job_index.state, slotting.of_item, job_index.sites.to_outbound
    sku, wanted = state.items[start], 0
    table[:], item = 0, job_index.stock.first_item[sku]
    while item != NONE:
        table[to_outbound[item]] += item != start and not job_index.claims.start[item]
        item = job_index.stock.next_item[item]
    for robot in range(len(jobs)):
        if _stored_sku(state, jobs[robot, 0]) == sku:
            table[min(to_outbound[jobs[robot, 0, DESTINATION]], len(table) - 1)] += 1
    for other in slotting.skus:
        wanted += other == sku
    _accumulate(table, _OUTBOUND_AHEAD * wanted / min(slotting.outbound[0], _REMEMBERED))


@inner
def _nearest_idle_robot(
    job_index: JobIndex, charging: Charging, jobs: Allocation, cell: int
) -> tuple[int, int]:
    state, best, least = job_index.state, NONE, FAR
    for robot in range(len(jobs)):
        if jobs[robot, 0, TASK] == NONE and not is_off_duty(charging, robot):
            steps = state.robot_wait[robot] + distance(job_index.graph, state.robot_cell[robot], cell)
            if steps < least:
                best, least = robot, steps
    return best, least


@kernel
def add_relocation(job_index: JobIndex, charging: Charging, slotting: Slotting, jobs: Allocation) -> None:
    """Give an idle robot the best move of a few items that are drawn at random, if it is worth making."""
    state, claims, sites = job_index.state, job_index.claims, job_index.sites
    task = len(claims.task) - 1
    while task != NONE and (claims.task[task] or not is_relocation(state, task)):
        task -= 1
    if task == NONE or len(sites.storage) == 0:
        return
    _price_empty_cells(job_index, slotting, jobs)
    of_item, of_empty, to_inbound = slotting.of_item, slotting.of_empty, slotting.to_inbound
    most, best = _LEAST_GAIN, (NONE, NONE, NONE)
    for sample in range(_SAMPLES):
        draw = hash_uniform(int64(state.time[0]) * 1_000_003 + sample * 7919)
        start = int64(sites.storage[int(draw * len(sites.storage))])
        if state.items[start] == NONE or claims.start[start]:
            continue
        _price_item(job_index, slotting, jobs, start)
        robot, approach = _nearest_idle_robot(job_index, charging, jobs, start)
        saved = of_item[sites.to_outbound[start]] - of_empty[to_inbound[start]] - _STEP_PRICE * approach
        for cell in open_cells(job_index, TO_STORAGE):
            gain = saved - of_item[sites.to_outbound[cell]] + of_empty[to_inbound[cell]]
            if gain > most and not claims.destination[cell]:
                gain -= _STEP_PRICE * distance(job_index.graph, cell, start)
                if gain > most:
                    most, best = gain, (robot, start, int64(cell))
    if best[0] != NONE:
        take_job(job_index, jobs[best[0], 0], task, best[1], best[2])
