"""Parking: idle robots wait where they bring the fleet nearest to the cells at which jobs have been starting.

It is a k-medians problem, which is solved by local search. Now and then each idle robot takes the spot that most
shortens the expected way to the next start, given where the others wait, and where the busy ones will be free.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.travel_times import when_free
from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance, distance_from
from m2m_env.jit.arrays import NONE, Flags, Floats, Ints, Singles, ints
from m2m_env.jit.decorators import kernel
from m2m_env.state.codes import START, TASK, Allocation
from m2m_env.state.state import State

P = np.array([8, 0.3, 0.005, 0.02, 1.0, 400.0, 0.0, 0.0])
_SPOTS, _RECENT = 256, 128


class Parking(NamedTuple):
    spots: Cells
    starts: Cells  # (_RECENT,) a ring
    steps: Singles  # (spots, _RECENT)
    count: Ints
    carried: Ints
    spot_of: Ints  # (robots,)
    is_taken: Flags
    cover: Singles
    p: Floats


def new_parking(state: State, floor: Floor) -> Parking:
    is_spot = (floor.aisles.to_rest == 0) & ~np.isin(state.grid, (CellKind.WALL, CellKind.CHARGER, *STATIONS))
    if len(stations := floor.cells(*STATIONS)):
        is_spot &= floor.steps_to(stations) > 1 + P[6]
    spots = np.flatnonzero(is_spot).astype(np.int32)
    spots = np.sort(np.random.default_rng(0).permutation(spots)[:_SPOTS])
    robots = len(state.robot_cell)
    return Parking(
        spots,
        ints(_RECENT),
        np.zeros((len(spots), _RECENT), np.float32),
        ints(1, 0),
        ints(robots),
        ints(robots),
        np.zeros(len(spots), bool),
        np.zeros(_RECENT, np.float32),
        P,
    )


@kernel
def park(state: State, graph: Graph, parking: Parking, jobs: Allocation, goals: Cells) -> None:
    p, cover, starts = parking.p, parking.cover, parking.starts
    for robot in range(len(jobs)):
        if NONE != state.robot_task[robot] != parking.carried[robot]:
            index, start = parking.count[0] % _RECENT, state.allocation[robot, 0, START]
            starts[index] = start
            parking.count[0] += 1
            for spot in range(len(parking.spots)):
                parking.steps[spot, index] = distance(graph, parking.spots[spot], start)
        parking.carried[robot] = state.robot_task[robot]
    n = min(parking.count[0], _RECENT)
    cover[:] = 1e4
    parking.is_taken[:] = False
    for robot in range(len(jobs)):
        is_idle = jobs[robot, 0, TASK] == NONE and goals[robot] == NONE
        if not is_idle:
            parking.spot_of[robot] = NONE
        spot = parking.spot_of[robot]
        if spot != NONE:
            parking.is_taken[spot] = True
        if is_idle and (spot == NONE or (state.time[0] + robot) % int(p[0]) == 0):
            continue
        if is_idle:
            cell, time = (
                parking.spots[spot] + 0,
                p[1] * distance(graph, state.robot_cell[robot], parking.spots[spot]),
            )
        elif goals[robot] == NONE:
            cell, steps = when_free(state, graph, jobs, robot, jobs.shape[1])
            time = p[4] * steps
        else:
            continue
        for index in range(n):
            cover[index] = min(cover[index], time + distance(graph, cell, starts[index]))
    for robot in range(len(jobs) if n >= 16 else 0):
        if jobs[robot, 0, TASK] != NONE or goals[robot] != NONE:
            continue
        own = parking.spot_of[robot]
        if own == NONE or (state.time[0] + robot) % int(p[0]) == 0:
            best, least, best_way = NONE, 1e9, 0.0
            for spot in range(len(parking.spots)):
                if parking.is_taken[spot] and spot != own:
                    continue
                way = distance_from(graph, state.robot_cell[robot], parking.spots[spot])
                total, row, delay = 0.0, parking.steps[spot], np.float32(p[1] * way)
                for index in range(n):
                    total += min(cover[index], row[index] + delay) + p[7] * row[index]
                cost = total / n + p[2] * way - p[3] * (spot == own)
                if cost < least:
                    best, least, best_way = spot, cost, delay
            if own != NONE:
                parking.is_taken[own] = False
            parking.spot_of[robot] = best
            if best != NONE:
                parking.is_taken[best] = True
                for index in range(n):
                    cover[index] = min(cover[index], parking.steps[best, index] + best_way)
        if parking.spot_of[robot] != NONE:
            goals[robot] = parking.spots[parking.spot_of[robot]]
