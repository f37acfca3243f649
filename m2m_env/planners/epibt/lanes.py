"""Lanes for robots that turn, worked out from the floor and the number of robots alone.

As for `guided`, trips take their cheapest paths, and round by round a move grows dearer with the traffic that it meets.
Here a path pays for its turns, crossing traffic counts too, and busy lanes keep to the right.
"""

import functools
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import N_MOVES, CellKind, Move
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import OPPOSITE, Graph, build_graph, row_of
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.grid.shortest_paths import Costs, Steps
from m2m_env.jit.arrays import NONE, Flags, Floats, Ints, Longs, unsigned
from m2m_env.jit.decorators import kernel
from m2m_env.planners.guided.costs import round_costs
from m2m_env.planners.guided.traffic import trip_shares

_ROUNDS, _GOALS_A_ROUND, _FIRST_ROUNDS = 150, 16, 10
_QUIET, _BUSY = np.array([4.0, 0.3, 1.0, 0.5, 0.1, 1.0]), np.array([16.0, 1.3, 2.0, 0.6, 0.7, 0.4])
"""The weights at a load of 0 and of 1: of oncoming robots, of their share, of the crowd on the next cell, of crossing
robots, of driving on the left, and of noise. docs/league.md has the formula."""
_NARROW, _MOST = 30.0, 15.0
"""On an empty floor, an oncoming robot weighs 30 more in a passage of one lane. No move costs more than 15."""
_TRICKLE, _FIRST_AGAINST, _FIRST_LEFT_SIDE, _THROUGH, _SIGHT = 0.008, 4.0, 2.0, 0.85, 30
_TURN = 1.6
"""The cost of a step of turning. It is more than that of a move, since a robot that turns holds up its lane."""
_BUSIEST, _CAPACITY = 20, 0.85
"""A fleet fits a floor if no more than 20 cells would have to pass 0.85 robots a step."""
_RIGHT_OF, _LEFT_OF = (0, 2, 3, 4, 1), (0, 4, 1, 2, 3)


class Lanes(NamedTuple):
    costs: Costs  # (cells, moves)
    unit: int  # the cost of the cheapest move
    traffic: Floats  # (cells,) the robots that leave each cell in a step
    robots: int  # how many can work at once
    load: float  # 0 on an empty floor, and 1 if no more robots can work


def turn_cost(unit: int, turn_time: int) -> int:
    return round(_TURN * unit * turn_time)


def _is_on_left_side(neighbour: Ints) -> Flags:
    """For each cell and move, whether the wall on the robot's left is nearer than that on its right."""
    room, ahead, moves = np.zeros(neighbour.shape, int), neighbour, np.arange(N_MOVES)
    for _ in range(_SIGHT):
        room += ahead != NONE
        ahead = np.where(ahead == NONE, NONE, neighbour[ahead, moves])
    return room[:, _RIGHT_OF] > room[:, _LEFT_OF]


def _first_costs(grid: Ints) -> Floats:
    """The rows and columns that run through the whole floor begin as one-way lanes, in alternating directions."""
    costs, free = np.ones((*grid.shape, N_MOVES)), grid != CellKind.WALL
    for lines, view, moves in (
        (free, costs, (Move.RIGHT, Move.LEFT)),
        (free.T, costs.swapaxes(0, 1), (Move.UP, Move.DOWN)),
    ):
        through = np.flatnonzero((lines[:, 1:] & lines[:, :-1]).sum(axis=1) >= _THROUGH * lines.shape[1])
        for first, move in enumerate(moves):
            view[through[first::2], :, move] = _FIRST_AGAINST
    return costs.reshape(-1, N_MOVES)


@kernel
def fill_row(graph: Graph, goal: int) -> int:
    graph.row[goal] = NONE  # the costs may have changed
    return row_of(graph, goal)


@kernel
def _send_trips(graph: Graph, totals: Steps, order: Longs, trips: Floats, flows: Floats) -> float:
    """Pass the trips of each cell and heading on towards the goal, farthest first. Returns their steps in all."""
    steps = 0.0
    for state in order:
        place, side, total = unsigned(state >> 2), state & 3, totals[unsigned(state)]
        if total == 0 or graph.links[place, 0] == NONE:
            continue
        ahead = graph.links[place, side + 1]
        onward = N_HEADINGS * ahead + side
        if ahead != NONE and totals[onward] + graph.inward[ahead, (side ^ 2) + 1] == total:
            flows[place, side + 1] += trips[state]
        else:
            onward = state ^ 1 if totals[state ^ 1] < totals[state ^ 3] else state ^ 3
        trips[onward] += trips[state]
        steps += trips[state]
    return steps


def _sample_flows(graph: Graph, goals: list[int], shares: Floats) -> Floats:
    """The flows of one robot that drives to these goals, for each place of the graph and each move."""
    flows, steps = np.zeros(graph.links.shape), 1e-9
    for goal in goals:
        totals = graph.table[fill_row(graph, goal)]
        steps += _send_trips(graph, totals, np.argsort(~totals, kind="stable"), shares.copy(), flows)
    return flows / steps


@functools.lru_cache(maxsize=4)
def find_lanes(floor: Floor, robots: int, turn_time: int) -> Lanes:
    """They do not depend on the episode's seed. Without turning, they are those for a `turn_time` of 1."""
    neighbour, shares, rng = floor.graph.neighbour, trip_shares(floor), np.random.default_rng(0)
    graph = build_graph(floor.grid, 0, turn=1)  # its places are the free cells, and one for all walls
    cells, links, place_of = np.flatnonzero(neighbour[:, 0] != NONE), graph.links, graph.column // N_HEADINGS
    cells = np.append(cells, 0)
    is_left, starts = _is_on_left_side(neighbour)[cells], shares[cells].repeat(N_HEADINGS)
    costs, flows, working = (
        _first_costs(floor.grid)[cells] + _FIRST_LEFT_SIDE * is_left,
        np.zeros(links.shape),
        robots,
    )
    is_narrow = ((floor.aisles.depth > 0) & (floor.aisles.dead_end == NONE))[cells][links]
    load, noise = 0.0, _QUIET[-1]
    for done, goals in enumerate(rng.choice(len(shares), (_ROUNDS, _GOALS_A_ROUND), p=shares).tolist()):
        # Without the noise, all trips would take the same one of many equal paths.
        whole, unit = round_costs(costs + noise * rng.random(costs.shape), links)
        graph.inward[:] = whole[links, OPPOSITE]
        new = _sample_flows(graph._replace(turn=turn_cost(unit, max(1, turn_time))), goals, starts)
        flows += 2 / (done + 2) * (new - flows)
        traffic = flows.sum(axis=1)
        if done >= _FIRST_ROUNDS:
            busiest = np.sort(traffic)[-min(_BUSIEST, 1 + len(traffic) // 20)]
            fitting = _CAPACITY / max(busiest, 1e-9)
            working, load = max(1, int(min(robots, fitting))), min(1.0, robots / fitting) ** 2.5
        on_oncoming, on_share, on_crowd, on_crossing, on_left, noise = _QUIET + load * (_BUSY - _QUIET)
        own, ahead = working * flows, working * traffic[links]
        oncoming, crossing = own[links, OPPOSITE], own[links, _RIGHT_OF] + own[links, _LEFT_OF]
        costs = (
            1
            + (on_oncoming + _NARROW * (1 - load) * is_narrow) * oncoming
            + on_share * oncoming / (oncoming + own + _TRICKLE)
            + on_crossing * crossing
        )
        costs = np.minimum(costs + (on_crowd * ahead + on_left * is_left) * ahead, _MOST)
    # A trip's turns add to its cost, so the rounding leaves room for them.
    whole, unit = round_costs(costs[place_of], neighbour, 1 + turn_time)
    return Lanes(whole, unit, working * traffic[place_of], working, float(load))
