"""How `guided` ranks each robot's moves, and the robots. Scores are in steps of the cheapest move."""

from typing import NamedTuple

from m2m_env.grid.cells import N_MOVES
from m2m_env.grid.graph import OPPOSITE, distance, look_up, row_of
from m2m_env.jit.arrays import NONE, Floats, Ints, int64
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.heap import sort_by
from m2m_env.jit.rng import Rng, uniform
from m2m_env.planners.multi_agent.pibt import PibtContext, PushChain, is_leaving_dead_end, step_in_order
from m2m_env.planners.single_agent.goals import goal_or_rest

_TAKEN, _HINDRANCE, _NOISE = 0.3, 0.2, 0.05
"""Tie-breaks for an occupied cell, for hindering a neighbour, and at random. They add up to less than one step."""
_ASTRAY = 1000.0
_IDLE_MOVE = 0.1
_STALLED, _LEAVING = 1 << 20, 1 << 40


class Guide(NamedTuple):
    unit: int  # the cost of the cheapest move
    losses: Floats  # (robots, moves) what each move costs beyond the robot's best


@inner
def _find_losses(context: PibtContext, guide: Guide, robot: int) -> None:
    graph, here, goal = context.graph, context.goals.position[robot], goal_or_rest(context.goals, robot)
    row, losses, to_rest = (
        0 if goal == NONE else row_of(graph, goal),
        guide.losses[robot],
        context.aisles.to_rest,
    )
    for move in range(N_MOVES):
        cell = graph.neighbour[here, move]
        if cell == NONE:
            continue
        cost = graph.costs[here, move] * (move > 0 or NONE != goal != here)
        if goal == NONE:
            losses[move] = to_rest[cell] - to_rest[here] + min(_IDLE_MOVE * cost / guide.unit, 0.4)
        else:
            losses[move] = (cost + look_up(graph, row, cell) - look_up(graph, row, here)) / guide.unit


@inline
def _hindrance(context: PibtContext, guide: Guide, here: int, move: int) -> int:
    """How many neighbours that want this robot's cell would find it in their way again after its move.

    After Okumura and Nagai (2025). A robot that is pushed thus steps aside, and does not flee along the pusher's path.
    """
    graph, count = context.graph, 0
    for side in range(1, N_MOVES):
        beside = graph.neighbour[here, side]
        other = NONE if beside == NONE or side == move else int64(context.claims.occupant[beside])
        goal = NONE if other == NONE else int64(context.goals.cells[other, 0])
        if goal != NONE and guide.losses[other, OPPOSITE[side]] == 0:
            count += distance(graph, graph.neighbour[here, move], goal) < distance(graph, here, goal)
    return count


@inline
def _leads_astray(context: PibtContext, here: int, cell: int, goal: int) -> bool:
    """Whether a move leads deeper into a dead end that lacks the robot's goal.

    A robot that was pushed there would have priority on its way out, and would push back for ever.
    """
    dead_end, depth = context.aisles.dead_end, context.aisles.depth
    return (
        dead_end[cell] != NONE
        and depth[cell] > depth[here]
        and (goal == NONE or dead_end[goal] != dead_end[cell])
    )


@kernel
def score_moves(context: PibtContext, guide: Guide, rng: Rng, scores: Floats) -> None:
    goals, occupant = context.goals, context.claims.occupant
    for robot in range(len(scores)):
        occupant[goals.position[robot]] = robot
        _find_losses(context, guide, robot)
    for robot in range(len(scores)):
        here, scores[robot, 0] = goals.position[robot], guide.losses[robot, 0]
        for move in range(1, N_MOVES):
            cell = context.graph.neighbour[here, move]
            if cell != NONE:
                ties = _TAKEN * (occupant[cell] != NONE) + _HINDRANCE * _hindrance(context, guide, here, move)
                astray = _ASTRAY * _leads_astray(context, here, cell, goal_or_rest(goals, robot))
                scores[robot, move] = guide.losses[robot, move] + ties + _NOISE * uniform(rng) + astray
    for here in goals.position:
        occupant[here] = NONE


@kernel
def step_by_rank(context: PibtContext, chain: PushChain, rng: Rng, moves: Ints) -> None:
    """One step of PIBT. First go the robots that leave a dead end, then stalled ones, then those bound for a dead
    end.

    Each of those groups goes by the age of its goals. The rest go nearest to their goal first, which finishes more
    trips in the open, and idle robots go last.
    """
    goals, dead_end = context.goals, context.aisles.dead_end
    for robot in range(len(moves)):
        progress, goal = goals.progress[robot], goals.cells[robot, 0]
        if goal == NONE:
            rank = _STALLED
        elif progress["stalled"] or dead_end[goal] != NONE:
            rank = -progress["age"] - _STALLED * progress["stalled"]
        else:
            rank = int64(progress["left"])
        is_leaving = is_leaving_dead_end(context.aisles, goals.position[robot], goal_or_rest(goals, robot))
        goals.keys[robot] = rank - _LEAVING * is_leaving
    sort_by(goals.keys, goals.order)
    step_in_order(context, chain, rng, moves)
