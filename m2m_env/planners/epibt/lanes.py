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
"""In the first ten rounds, the flows are too rough to tell how many robots fit."""
_QUIET, _BUSY = np.array([4.0, 0.3, 1.0, 0.5, 0.1]), np.array([16.0, 1.3, 2.0, 0.6, 0.7])
"""The weights at a load of 0 and of 1: of oncoming robots, of their share, of the crowd on the next cell, of crossing
robots, and of driving on the left. docs/league.md has the formula."""
_QUIET_NOISE, _BUSY_NOISE = 1.0, 0.4
"""The most that is added to a move's cost at random. Otherwise all trips would take one of many equal paths."""
_NARROW, _MOST = 30.0, 15.0
"""On an empty floor, an oncoming robot weighs 30 more in a passage of one lane. No move costs more than 15."""
_TRICKLE = 0.008
"""The share of oncoming robots counts less where the flow is not much above this."""
_FIRST_AGAINST, _THROUGH, _FIRST_LEFT_SIDE, _SIGHT = 4.0, 0.85, 2.0, 30
"""In the first round, a move against a row or column that is 85% free costs 4, and one on the left side 2 more. That
side is judged by the walls within 30 cells."""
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


def _costs_of(
    flows: Floats, links: Ints, is_left: Flags, is_narrow: Flags, working: int, load: float
) -> Floats:
    """The cost of each move, if `working` robots each have these flows."""
    on_oncoming, on_share, on_crowd, on_crossing, on_left = _QUIET + load * (_BUSY - _QUIET)
    own, ahead = working * flows, working * flows.sum(axis=1)[links]
    oncoming, crossing = own[links, OPPOSITE], own[links, _RIGHT_OF] + own[links, _LEFT_OF]
    costs = 1 + (on_oncoming + _NARROW * (1 - load) * is_narrow) * oncoming
    costs += on_share * oncoming / (oncoming + own + _TRICKLE)
    costs += on_crossing * crossing
    return np.minimum(costs + (on_crowd * ahead + on_left * is_left) * ahead, _MOST)


def _fitting_robots(flows: Floats) -> float:
    """On a floor of under 400 cells, a twentieth of them count as the busiest."""
    traffic = np.sort(flows.sum(axis=1))
    return _CAPACITY / max(traffic[-min(_BUSIEST, 1 + len(traffic) // 20)], 1e-9)


@functools.lru_cache(maxsize=4)
def find_lanes(floor: Floor, robots: int, turn_time: int) -> Lanes:
    """They do not depend on the episode's seed. Without turning, they are those for a `turn_time` of 1."""
    neighbour, shares, rng = floor.graph.neighbour, trip_shares(floor), np.random.default_rng(0)
    # The work is done on the places of this graph, which are the free cells and one for all walls.
    graph = build_graph(floor.grid, 0, turn=1)
    cells, links = np.append(np.flatnonzero(neighbour[:, 0] != NONE), 0), graph.links
    is_left, starts = _is_on_left_side(neighbour)[cells], shares[cells].repeat(N_HEADINGS)
    is_narrow = ((floor.aisles.depth > 0) & (floor.aisles.dead_end == NONE))[cells][links]
    costs, flows = _first_costs(floor.grid)[cells] + _FIRST_LEFT_SIDE * is_left, np.zeros(links.shape)
    working, load = robots, 0.0
    for done, goals in enumerate(rng.choice(len(shares), (_ROUNDS, _GOALS_A_ROUND), p=shares).tolist()):
        noise = _QUIET_NOISE + load * (_BUSY_NOISE - _QUIET_NOISE)
        whole, unit = round_costs(costs + noise * rng.random(costs.shape), links)
        graph.inward[:] = whole[links, OPPOSITE]
        new = _sample_flows(graph._replace(turn=turn_cost(unit, max(1, turn_time))), goals, starts)
        flows += 2 / (done + 2) * (new - flows)
        if done >= _FIRST_ROUNDS:
            fitting = _fitting_robots(flows)
            working, load = max(1, int(min(robots, fitting))), min(1.0, robots / fitting) ** 2.5
        costs = _costs_of(flows, links, is_left, is_narrow, working, load)
    place_of = graph.column // N_HEADINGS
    # A trip's turns add to its cost, so the rounding leaves room for them.
    whole, unit = round_costs(costs[place_of], neighbour, 1 + turn_time)
    return Lanes(whole, unit, working * flows.sum(axis=1)[place_of], working, float(load))
