"""Costs of moves that part a fleet's traffic into lanes, worked out from the floor and the number of robots alone.

Trips are sent along their cheapest paths, and a move grows dearer with the robots that come the other way and with the
crowd on the cell that it enters. Round by round, lanes form. The idea is that of the traffic-flow weights of Zhang
et al. (IJCAI 2024). Here one search serves all trips to a goal, and flows are scaled to the fleet.
"""

import functools

import numpy as np

from m2m_env.grid.cells import N_MOVES, STATIONS, CellKind, Move
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import OPPOSITE
from m2m_env.grid.shortest_paths import Costs, Steps, work_size
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, ints
from m2m_env.jit.decorators import kernel
from m2m_env.planners.guided.costs import fill_totals, inward_of, round_costs

_ROUNDS, _GOALS_A_ROUND = 200, 16
_ONCOMING, _AGAINST, _CROWD, _MOST = 8.0, 2.0, 0.8, 12.0
"""The weights in the cost of a move.

A move costs 1, plus 8 for each oncoming robot a step, plus twice the oncoming share of the edge's traffic, plus 0.8
times the squared traffic on the cell that it enters. It never costs more than 12 in all.
"""
_NOISE, _TRICKLE, _FIRST_AGAINST, _THROUGH = 0.4, 0.01, 4.0, 0.75


def trip_shares(floor: Floor) -> Floats:
    """The share of trips that end on each cell: half in storage and half at stations, or even if one is missing."""
    groups = [floor.sites.storage, floor.cells(*STATIONS)]
    if not all(map(len, groups)):
        groups = [np.flatnonzero(floor.graph.neighbour[:, 0] != NONE).astype(np.int32)]
    shares = np.zeros(floor.grid.size)
    for cells in groups:
        shares[cells] = 1 / (len(groups) * len(cells))
    return shares


def _first_costs(grid: Ints) -> Floats:
    """The starting costs, which make the long rows and columns one-way lanes in alternating directions.

    Without them, lanes would change direction midway, and a large fleet jams where they do.
    """
    costs, free = np.ones((*grid.shape, N_MOVES)), grid != CellKind.WALL
    for lines, view, moves in (
        (free, costs, (Move.LEFT, Move.RIGHT)),
        (free.T, costs.swapaxes(0, 1), (Move.DOWN, Move.UP)),
    ):
        links = (lines[:, 1:] & lines[:, :-1]).sum(axis=1)
        turns = np.cumsum(links >= _THROUGH * links.max()) % 2
        for turn, move in enumerate(moves):
            view[turns == turn, :, move] = _FIRST_AGAINST
    return costs.reshape(-1, N_MOVES)


@kernel
def _send_trips(
    neighbour: Ints, costs: Costs, totals: Steps, order: Longs, trips: Floats, flows: Floats
) -> float:
    """Pass each cell's trips on towards the goal, farthest first. Returns the steps that they took in all."""
    steps = 0.0
    for cell in order:
        for move in range(1, N_MOVES):
            other = neighbour[cell, move]
            if other != NONE and totals[other] + costs[cell, move] == totals[cell]:
                flows[cell, move] += trips[cell]
                trips[other] += trips[cell]
                steps += trips[cell]
                break
    return steps


@functools.lru_cache(maxsize=4)
def traffic_costs(floor: Floor, robots: int) -> Floats:
    """The costs as a read-only array of (cells, moves). They do not depend on the episode's seed."""
    neighbour, shares, rng = floor.graph.neighbour, trip_shares(floor), np.random.default_rng(0)
    work, totals = ints(work_size(len(shares))), np.empty(len(shares), np.uint16)
    costs, flows = _first_costs(floor.grid), np.zeros(neighbour.shape)
    for done, goals in enumerate(rng.choice(len(shares), (_ROUNDS, _GOALS_A_ROUND), p=shares).tolist()):
        # Without the noise, all trips would take the same one of many equal paths.
        whole, _ = round_costs(costs + _NOISE * rng.random(costs.shape), neighbour)
        inward, new, steps = inward_of(whole, neighbour), np.zeros_like(flows), 1e-9
        for goal in goals:
            fill_totals(neighbour, inward, work, totals, goal)
            steps += _send_trips(
                neighbour, whole, totals, np.argsort(~totals, kind="stable"), shares.copy(), new
            )
        flows += 2 / (done + 2) * (new * (robots / steps) - flows)
        crowd, oncoming = sum(flows.T[1:], flows[:, 0])[neighbour], flows[neighbour, OPPOSITE]
        against = oncoming / (oncoming + flows + _TRICKLE)
        costs = np.minimum(1 + _ONCOMING * oncoming + _AGAINST * against + _CROWD * crowd**2, _MOST)
    # A wait costs the mean of the cell's moves, so that a robot in a busy lane steps aside sooner than it stops.
    is_move = neighbour[:, 1:] != NONE
    costs[:, 0] = np.maximum(1, sum((costs[:, 1:] * is_move).T) / np.maximum(1, is_move.sum(axis=1)))
    costs.flags.writeable = False
    return costs
