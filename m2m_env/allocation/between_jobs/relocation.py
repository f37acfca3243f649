"""Relocation"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.between_jobs.charging import Charging, is_off_duty
from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import JobIndex, open_cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import distance, distance_from
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, int64, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import hash_uniform
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.sim.jobs import claim, copy_job, rejection_reason
from m2m_env.state.accessors import is_demand, is_relocation
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation, Rejection, TaskKind
from m2m_env.state.state import State

# window, horizon, hole horizon, price, spare share, least gain, mean mix, samples, hole weight, prior
R = np.array([256, 60, 30, 0.1, 0.1, 1.0, 0.5, 32, 1.0, 0.0])


class Relocating(NamedTuple):
    seen: Ints
    recent: Ints
    count: Longs
    to_out: Ints
    to_in: Ints
    table: Floats
    p: Floats


def new_relocating(state: State, floor: Floor) -> Relocating:
    cells = np.arange(floor.grid.size)

    def cost(stations):
        if not len(stations):
            return ints(len(cells), 0)
        some = stations[:: -(-len(stations) // 16)]
        mean = floor.distance(floor.sites.storage[:, None], some).mean(axis=1)
        out = ints(len(cells), 0)
        out[floor.sites.storage] = R[6] * mean + (1 - R[6]) * floor.steps_to(stations)[floor.sites.storage]
        return out

    a, b = cost(floor.sites.outbound), cost(floor.sites.inbound)
    return Relocating(
        ints(len(state.task_kind)),
        ints(int(R[0])),
        np.zeros(1, np.int64),
        a,
        b,
        np.zeros((2, max(a.max(), b.max()) + 2)),
        R,
    )


@kernel
def observe_demand(state: State, relocating: Relocating) -> None:
    for task in range(len(state.task_kind)):
        if state.task_kind[task] == TaskKind.OUTBOUND and state.task_id[task] != relocating.seen[task]:
            relocating.recent[relocating.count[0] % len(relocating.recent)] = state.task_sku[task]
            relocating.count[0] += 1
        relocating.seen[task] = state.task_id[task]


@inner
def _accumulate(table: Floats, expected: float) -> None:
    chance = expected / (1 + expected)
    total, weight = 0.0, chance
    for steps in range(len(table)):
        if table[steps]:
            weight *= chance ** table[steps]
        table[steps], total = total, total + weight


@kernel
def keep_relocations(job_index: JobIndex, charging: Charging, jobs: Allocation) -> bool:
    state, is_legal = job_index.state, True
    for robot in range(len(jobs)):
        old = state.allocation[robot, 0]
        if is_relocation(state, state.robot_task[robot]):
            best, least = int64(old[DESTINATION]), FAR
            for cell in open_cells(job_index, TO_STORAGE)[
                : len(state.grid) * job_index.claims.destination[best]
            ]:
                steps = distance_from(job_index.graph, old[DESTINATION], cell)
                if steps < least and not job_index.claims.destination[cell]:
                    best, least = int64(cell), steps
            is_legal &= not job_index.claims.destination[best]
            copy_job(jobs[robot, 0], old)
            jobs[robot, 0, DESTINATION] = best
            claim(state, job_index.claims, jobs[robot, 0], True)
    for robot in range(len(jobs)):
        old = state.allocation[robot, 0]
        if (
            jobs[robot, 0, TASK] == NONE
            and is_relocation(state, old[TASK])
            and not is_off_duty(charging, robot)
        ):
            if (
                rejection_reason(state, job_index.claims, old[TASK], old[START], old[DESTINATION])
                == Rejection.ACCEPTED
            ):
                take_job(job_index, jobs[robot, 0], old[TASK], old[START], old[DESTINATION])
    return is_legal


@kernel
def add_relocation(job_index: JobIndex, charging: Charging, relocating: Relocating, jobs: Allocation) -> None:
    state, p, claims, graph = job_index.state, relocating.p, job_index.claims, job_index.graph
    slot, spare, holes = NONE, 0, open_cells(job_index, TO_STORAGE)
    for task in range(len(state.task_kind)):
        if is_relocation(state, task) and not claims.task[task]:
            slot = task
        spare -= is_demand(state, task) and not claims.task[task]
    for robot in range(len(jobs)):
        spare += jobs[robot, 0, TASK] == NONE and not is_off_duty(charging, robot)
    n = min(relocating.count[0], len(relocating.recent))
    if slot == NONE or spare <= p[4] * len(jobs) or n < 16 or len(holes) == 0:
        return
    for_sku, for_holes, to_out, to_in = (
        relocating.table[0],
        relocating.table[1],
        relocating.to_out,
        relocating.to_in,
    )
    for_holes[:] = 0
    for cell in holes:
        for_holes[to_in[cell]] += not claims.destination[cell]
    for robot in range(len(jobs)):
        if is_relocation(state, jobs[robot, 0, TASK]) and state.robot_task[robot] == NONE:
            for_holes[to_in[jobs[robot, 0, START]]] += 1
    _accumulate(for_holes, p[2])
    storage, most, best = job_index.sites.storage, p[5], (NONE, NONE, NONE)
    salt = state.time[0] * 1000003
    for sample in range(int(p[7])):
        start = int64(storage[int(hash_uniform(salt + sample * 7919) * len(storage))])
        sku = state.items[start]
        if sku == NONE or claims.start[start]:
            continue
        wanted = 0
        for other in relocating.recent:
            wanted += other == sku
        for_sku[:] = 0
        item = job_index.stock.first_item[sku]
        while item != NONE:
            for_sku[to_out[item]] += item != start and not claims.start[item]
            item = job_index.stock.next_item[item]
        nearest, approach = NONE, FAR
        for robot in range(len(jobs)):
            job = jobs[robot, 0]
            if job[TASK] == NONE:
                if not is_off_duty(charging, robot) and state.robot_wait[robot] == 0:
                    steps = distance(graph, start, state.robot_cell[robot])
                    if steps < approach:
                        nearest, approach = robot, steps
            elif (
                state.task_kind[job[TASK]] != TaskKind.OUTBOUND
                and max(
                    state.task_sku[job[TASK]],
                    state.items[job[START]]
                    * is_relocation(state, job[TASK])
                    * (state.robot_task[robot] == NONE),
                )
                == sku
            ):
                for_sku[to_out[job[DESTINATION]]] += 1
        _accumulate(for_sku, p[1] * (wanted + p[9]) / n)
        for cell in holes:
            gain = (
                for_sku[to_out[start]]
                - for_sku[to_out[cell]]
                + p[8] * (for_holes[to_in[cell]] - for_holes[to_in[start]])
                - p[3] * approach
            )
            if gain > most and not claims.destination[cell] and nearest != NONE:
                gain -= p[3] * distance_from(graph, start, cell)
                if gain > most:
                    most, best = gain, (nearest, start, int64(cell))
    if best[0] != NONE:
        take_job(job_index, jobs[best[0], 0], slot, best[1], best[2])
