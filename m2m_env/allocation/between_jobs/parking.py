"""Parking: idle robots wait where they are nearest to the cells at which the next jobs will probably start.

Greedy k-medians over those cells ranks the *spots*. If k robots are idle or nearly so, they get the first k.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.hungarian import match
from m2m_env.allocation.travel_times import when_free
from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.accessors import is_demand
from m2m_env.state.codes import START, TASK, Allocation
from m2m_env.state.state import State

_MOST_SPOTS = 256
_STARTS, _OBSERVED, _RANK_EVERY = 192, 160, 64
"""Of 192 sample starts, 160 are those of the latest pickups. The spots are ranked again after 64 more, or 2 a robot."""
_NEAR_SHARE = 0.3
"""The first guess is that half of the jobs start at inbound stations, and half in the nearest 30% of the storage."""
_SOON = 8
"""A robot that will be free within this many steps keeps idle ones from going where it will be."""


class Parking(NamedTuple):
    spots: Cells  # best first
    starts: Cells  # (_STARTS,)
    carried: Ints  # (robots,) the task that each robot carried at the last step
    pickups: Longs  # (2,) how many there have been, and how many when the spots were last ranked
    # Working memory.
    steps: Ints  # (spots, _STARTS)
    nearest: Ints  # (_STARTS,) steps to the nearest spot that is ranked so far
    robots: Ints  # (robots,) the robot in each row of `costs`
    costs: Floats  # (robots, spots)


def _spread(cells: Cells, count: int) -> Cells:
    """So many of some cells, with repeats if they are few. The golden ratio spreads them evenly."""
    return cells[(np.arange(count) * 0.6180339887 % 1 * len(cells)).astype(int)]


def new_parking(state: State, floor: Floor) -> Parking:
    """The spots are cells with room to pass, other than stations and chargers."""
    sites, robots, free = floor.sites, len(state.robot_cell), np.flatnonzero(state.grid != CellKind.WALL)
    spots = free[(floor.aisles.depth[free] == 0) & ~np.isin(state.grid[free], (CellKind.CHARGER, *STATIONS))]
    spots = spots[(floor.aisles.dead_end[spots] == NONE)].astype(np.int32)
    spots = np.unique(_spread(spots, _MOST_SPOTS)) if len(spots) > _MOST_SPOTS else spots
    haul = sites.to_outbound[sites.storage]
    guesses = sites.inbound, sites.storage[haul <= np.quantile(haul, _NEAR_SHARE)] if len(haul) else haul
    halves = [_spread(cells if len(cells) else free.astype(np.int32), _STARTS // 2) for cells in guesses]
    return Parking(
        spots,
        np.column_stack(halves).ravel(),
        ints(robots),
        np.array([0, -_RANK_EVERY], np.int64),
        ints((len(spots), _STARTS)),
        ints(_STARTS),
        ints(robots),
        np.zeros((robots, min(robots, len(spots)))),
    )


@inner
def _rank_spots(graph: Graph, parking: Parking) -> None:
    """Each next spot is the one that most shortens the ways to the starts."""
    spots, steps, nearest = parking.spots, parking.steps, parking.nearest
    nearest[:] = FAR
    for index in range(_STARTS):
        for spot in range(len(spots)):
            steps[spot, index] = distance(graph, spots[spot], parking.starts[index])
    for rank in range(parking.costs.shape[1]):
        best, least = rank, _STARTS * FAR
        for spot in range(rank, len(spots)):
            total, row = 0, steps[spot]
            for index in range(_STARTS):
                total += min(nearest[index], row[index])
            if total < least:
                best, least = spot, total
        spots[rank], spots[best] = spots[best], spots[rank]
        for index in range(_STARTS):
            nearest[index], steps[best, index] = min(nearest[index], steps[best, index]), steps[rank, index]


@inner
def _observe_starts(state: State, graph: Graph, parking: Parking) -> None:
    pickups = parking.pickups
    for robot in range(len(parking.carried)):
        task = state.robot_task[robot]
        if task != parking.carried[robot] and task != NONE and is_demand(state, task):
            parking.starts[-1 - pickups[0] % _OBSERVED] = state.allocation[robot, 0, START]
            pickups[0] += 1
        parking.carried[robot] = task
    if pickups[0] - pickups[1] >= max(_RANK_EVERY, 2 * len(parking.carried) * (pickups[0] > 0)):
        _rank_spots(graph, parking)
        pickups[1] = pickups[0]


@kernel
def _price_spots(state: State, graph: Graph, parking: Parking, jobs: Allocation, goals: Cells) -> int:
    """Fill `robots` and `costs`, and return how many robots there are to match, or 0 if none of them is idle.

    The costs are squared steps, so that several robots move a little where one would have to go far.
    """
    _observe_starts(state, graph, parking)
    count = idle = 0
    for robot in range(len(jobs)):
        has_job = jobs[robot, 0, TASK] != NONE
        if goals[robot] == NONE and not (
            has_job and when_free(state, graph, jobs, robot, jobs.shape[1])[1] > _SOON
        ):
            parking.robots[count], count, idle = robot, count + 1, idle + (not has_job)
    for row in range(count if idle else 0):
        cell = when_free(state, graph, jobs, parking.robots[row], jobs.shape[1])[0]
        for spot in range(min(count, len(parking.spots))):
            parking.costs[row, spot] = distance(graph, cell, parking.spots[spot]) ** 2
    return count if idle else 0


def park(state: State, graph: Graph, parking: Parking, jobs: Allocation, goals: Cells) -> None:
    """Write into `goals` a spot for each robot that has neither a job nor a goal, as far as there are spots."""
    if count := _price_spots(state, graph, parking, jobs, goals):
        rows, spots = match(parking.costs[:count, :count])
        goals[parking.robots[rows]] = parking.spots[spots]
        goals[jobs[:, 0, TASK] != NONE] = NONE
