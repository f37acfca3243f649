"""Parking: idle robots wait where they are nearest to the cells at which the next jobs will probably start.

Greedy k-medians over those cells ranks the *spots*. If k robots are idle or nearly so, they get the first k.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.travel_times import when_free
from m2m_env.grid.cells import STATIONS, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.state.accessors import is_demand, is_drivable
from m2m_env.state.codes import START, TASK, Allocation
from m2m_env.state.state import State

_MOST_SPOTS = 256
_STARTS, _OBSERVED, _RANK_EVERY = 192, 160, 64
"""Of 192 sample starts, 160 are those of the latest pickups. The spots are ranked again after 64 more, or 2 a robot."""
_NEAR_SHARE = 0.3
"""The first guess is that half of the jobs start at inbound stations, and half in the nearest 30% of the storage."""
_PASSES = 4
_SOON = 8
"""A robot that will be free within this many steps keeps idle ones from going where it will be."""
_SLACK = 0.25
"""A later spot adds less, and every trip adds traffic. So a robot stops short by this many steps for each rank."""


class Parking(NamedTuple):
    spots: Cells  # best first
    starts: Cells  # (_STARTS,)
    carried: Ints  # (robots,) the task that each robot carried at the last step
    pickups: Longs  # (2,) how many there have been, and how many when the spots were last ranked
    order: Ints  # (robots,) the robot that has each spot, and then the others
    # Working memory.
    steps: Ints  # (spots, _STARTS)
    nearest: Ints  # (_STARTS,) steps to the nearest spot that is ranked so far
    ends: Cells  # (robots,) where each will be free, or NONE if it gets no spot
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
        np.arange(robots, dtype=np.int32),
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


@inner
def _list_robots(state: State, graph: Graph, parking: Parking, jobs: Allocation, goals: Cells) -> int:
    """Put the robots to be matched at the front of `order`, each in its old place if it can. Returns their number."""
    order, ends, count = parking.order, parking.ends, 0
    for robot in range(len(jobs)):
        places = 0
        while places < jobs.shape[1] and is_drivable(state, jobs[robot, places]):
            places += 1
        cell, steps = when_free(state, graph, jobs, robot, places)
        is_matched = goals[robot] == NONE and (jobs[robot, 0, TASK] == NONE or steps <= _SOON)
        ends[robot], count = cell if is_matched else NONE, count + is_matched
    other = count
    for rank in range(count):
        while ends[order[rank]] == NONE:
            order[rank], order[other], other = order[other], order[rank], other + 1
    return count


@inner
def _improve_matching(graph: Graph, parking: Parking, count: int) -> None:
    """Swap the spots of two robots while that helps. The costs are squared steps, so that no robot has to go far."""
    order, costs, spots = parking.order, parking.costs, min(count, len(parking.spots))
    for robot in order[:count]:
        for rank in range(spots):
            costs[robot, rank] = distance(graph, parking.ends[robot], parking.spots[rank]) ** 2
    for _ in range(_PASSES):
        swaps = 0
        for rank in range(spots):
            for later in range(rank + 1, count):
                one, other = order[rank], order[later]
                gain = costs[one, rank] - costs[other, rank]
                if gain + (costs[other, later] - costs[one, later] if later < spots else 0) > 0:
                    order[rank], order[later], swaps = other, one, swaps + 1
        if swaps == 0:
            return


@kernel
def park(state: State, graph: Graph, parking: Parking, jobs: Allocation, goals: Cells) -> None:
    """Write into `goals` a spot for each robot that has neither a job nor a goal, unless it is near enough."""
    _observe_starts(state, graph, parking)
    count = _list_robots(state, graph, parking, jobs, goals)
    _improve_matching(graph, parking, count)
    for rank in range(min(count, len(parking.spots))):
        robot = parking.order[rank]
        if jobs[robot, 0, TASK] == NONE and not 0 < parking.costs[robot, rank] < (_SLACK * rank) ** 2:
            goals[robot] = parking.spots[rank]
