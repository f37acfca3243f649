"""Priority Inheritance with Backtracking: one collision-free step for the whole fleet.

PIBT is by Okumura, Machida, Defago and Tamura (Artificial Intelligence, 2022); the corridor swap
is from Okumura's LaCAM* (IJCAI 2023). Two rules for dead ends are ours: robots on their way out
go first, and nobody enters ahead of a stalled robot.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import N_MOVES, Cells, Move
from m2m_env.grid.floor import Aisles
from m2m_env.grid.graph import Graph, distance, move_between
from m2m_env.grid.headings import quarter_turns
from m2m_env.jit.arrays import NONE, Floats, Ints, Records, int64, ints
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.heap import sort_by
from m2m_env.jit.rng import Rng, uniform
from m2m_env.planners.multi_agent.turns import wait_for_turns
from m2m_env.planners.single_agent.goals import Goals, goal_or_rest, is_held

TURN = np.dtype([("robot", "i4"), ("partner", "i4"), ("options", "i4"), ("tried", "i4")])
_TURN_SCORE = 0.35
"""What a quarter turn adds to the score of a move. Two of them and the tie-breaks come to less than one step."""


class CellClaims(NamedTuple):
    """Which robot stands on each cell, and which will enter it. All entries are NONE between steps."""

    occupant: Ints  # (cells,)
    claimant: Ints  # (cells,)
    owner: Ints  # (cells,) by dead end: the stalled robot that it is closed for
    target: Cells  # (robots,)
    puller: Ints  # (robots,) under turning, the robot that is backing out to let this one pass


class PushChain(NamedTuple):
    """The robots that are pushing one another, first to last."""

    turns: Records  # (robots,) TURN
    options: Cells  # (robots, moves) best first
    score: Floats  # (moves,)
    given: Floats  # (robots, moves) a planner's own scores, where lower is better; empty for plain PIBT


class PibtContext(NamedTuple):
    graph: Graph
    aisles: Aisles
    goals: Goals
    claims: CellClaims


def new_cell_claims(robots: int, cells: int) -> CellClaims:
    return CellClaims(ints(cells), ints(cells), ints(cells), ints(robots), ints(robots))


def new_chain(robots: int) -> PushChain:
    return PushChain(
        np.zeros(robots, TURN), ints((robots, N_MOVES)), np.zeros(N_MOVES), np.zeros((0, N_MOVES))
    )


@inline
def _steps_left(context: PibtContext, robot: int, cell: int) -> int:
    goal = goal_or_rest(context.goals, robot)
    return int(context.aisles.to_rest[cell]) if goal == NONE else distance(context.graph, cell, goal)


@inner
def _ways_on(context: PibtContext, behind: int, cell: int) -> tuple[int, int]:
    """How many exits `cell` has other than `behind`, and one of them.

    An occupied dead end of one cell does not count.
    """
    count, way = 0, NONE
    for move in range(1, N_MOVES):
        other = context.graph.neighbour[cell, move]
        if other != NONE and other != behind:
            exits = 0
            for onward in range(1, N_MOVES):
                exits += context.graph.neighbour[other, onward] != NONE
            occupant = context.claims.occupant[other]
            goal = NONE if occupant == NONE else context.goals.cells[occupant, 0]
            if exits > 1 or occupant == NONE or (goal != NONE and goal != other):
                count, way = count + 1, other
    return count, way


@inner
def _must_swap(context: PibtContext, pusher: int, pushed: int, behind: int, ahead: int) -> bool:
    """Whether pushing on down the corridor would only trap a robot that has to come the other way."""
    while _steps_left(context, pusher, ahead) < _steps_left(context, pusher, behind):
        ways, way = _ways_on(context, behind, ahead)
        if ways > 1:
            return False
        if ways == 0:
            if context.goals.cells[pushed, 0] == NONE:
                return True
            break
        behind, ahead = ahead, way
    left = _steps_left(context, pusher, behind)
    pusher_is_done = left == 0 or _steps_left(context, pusher, ahead) < left
    return pusher_is_done and _steps_left(context, pushed, behind) < _steps_left(context, pushed, ahead)


@inner
def _can_back_out(context: PibtContext, ahead: int, cell: int) -> bool:
    """Whether backing away from `ahead` through `cell` leads to a junction, where two robots can pass."""
    first = ahead
    while cell != first:
        ways, way = _ways_on(context, ahead, cell)
        if ways != 1:
            return ways > 1
        ahead, cell = cell, way
    return False


@inner
def _find_partner(context: PibtContext, robot: int, best: int, pushed: bool) -> int:
    """The robot that this one has to let past before it goes to `best`, or NONE."""
    here, claims = context.goals.position[robot], context.claims
    if best == here or context.goals.cells[robot, 0] == NONE:
        return NONE
    other = claims.occupant[best]
    undecided = other != NONE and claims.target[other] == NONE
    if undecided and not pushed and _must_swap(context, robot, other, here, best):
        return other if _can_back_out(context, best, here) else NONE
    progress = context.goals.progress
    # Look for a neighbour that has waited longer, and that this robot would get in front of.
    for move in range(1, N_MOVES):
        cell = context.graph.neighbour[here, move]
        other = claims.occupant[cell] if NONE != cell != best else NONE
        senior = other != NONE and (progress[other]["age"], robot) > (progress[robot]["age"], int64(other))
        if senior and context.goals.cells[other, 0] != NONE and _must_swap(context, other, robot, here, best):
            return other if _can_back_out(context, best, here) else NONE
    return NONE


@inline
def _is_closed(context: PibtContext, robot: int, cell: int) -> bool:
    """Whether the cell lies in a dead end that is reserved for another, stalled robot."""
    dead_end = context.aisles.dead_end[cell]
    if dead_end == NONE or dead_end == context.aisles.dead_end[context.goals.position[robot]]:
        return False
    return context.claims.owner[dead_end] != NONE and context.claims.owner[dead_end] != robot


@inline
def _is_tight(context: PibtContext, robot: int, best: int) -> bool:
    """Whether the robot is in a dead end or about to enter one. With guidance costs, only there is a swap worth it."""
    dead_end = context.aisles.dead_end
    return dead_end[best] != NONE or dead_end[context.goals.position[robot]] != NONE


@inline
def _with_turns(context: PibtContext, robot: int, move: int, score: float) -> float:
    """Make a move dearer by its turns. They weigh more than any other tie-break, so that a robot ends what it began."""
    if move != Move.WAIT:
        return score + _TURN_SCORE * quarter_turns(context.goals.heading[robot], move)
    return score + 2 * _TURN_SCORE * (_steps_left(context, robot, context.goals.position[robot]) > 0)


@inner
def _rank_options(context: PibtContext, chain: PushChain, link: int, robot: int, rng: Rng, sign: int) -> int:
    """List the robot's options by their scores times `sign`, and return how many it has."""
    here, options, count = context.goals.position[robot], chain.options[link], 0
    for move in range(N_MOVES):
        cell = context.graph.neighbour[here, move]
        if cell == NONE or _is_closed(context, robot, cell):
            continue
        if len(chain.given):
            score = chain.given[robot, move]
        else:
            taken = cell != here and context.claims.occupant[cell] != NONE
            scale = _TURN_SCORE if context.goals.turn_time else 1.0
            score = (
                _steps_left(context, robot, cell)
                + 0.3 * scale * taken
                + 0.5 * scale * uniform(rng) * (cell != here)
            )
        if context.goals.turn_time:
            score = _with_turns(context, robot, move, sign * score)
        place = count
        while place > 0 and chain.score[place - 1] > score:
            chain.score[place], options[place] = chain.score[place - 1], options[place - 1]
            place -= 1
        chain.score[place], options[place] = score, cell
        count += 1
    return count


@inner
def _begin_turn(context: PibtContext, chain: PushChain, link: int, robot: int, rng: Rng) -> None:
    """Rank the robot's options; a robot that has to swap backs away from its goal."""
    turn, options, count = (
        chain.turns[link],
        chain.options[link],
        _rank_options(context, chain, link, robot, rng, 1),
    )
    turn["robot"], turn["options"], turn["tried"] = robot, count, 0
    may_swap = len(chain.given) == 0 or _is_tight(context, robot, options[0])
    turn["partner"] = _find_partner(context, robot, options[0], link > 0) if may_swap else NONE
    if turn["partner"] != NONE and context.goals.turn_time:
        _rank_options(context, chain, link, robot, rng, -1)
    elif turn["partner"] != NONE:
        for place in range(count // 2):
            options[place], options[count - 1 - place] = options[count - 1 - place], options[place]


@inner
def _next_option(context: PibtContext, chain: PushChain, link: int) -> int:
    turn, claims = chain.turns[link], context.claims
    while turn["tried"] < turn["options"]:
        cell = chain.options[link, turn["tried"]]
        turn["tried"] += 1
        other = claims.occupant[cell]
        swaps = other != NONE and claims.target[other] == context.goals.position[turn["robot"]]
        if claims.claimant[cell] == NONE and not swaps:
            return cell
    return NONE


@inline
def _send(claims: CellClaims, robot: int, cell: int) -> None:
    claims.target[robot], claims.claimant[cell] = cell, robot


@inner
def _push(context: PibtContext, chain: PushChain, first: int, rng: Rng) -> None:
    """Move `first`, and in turn each robot that stands in the way."""
    claims, link = context.claims, 0
    _begin_turn(context, chain, link, first, rng)
    while link >= 0:
        robot = chain.turns[link]["robot"]
        cell = _next_option(context, chain, link)
        if cell == NONE:  # backtrack: it stays, and the robot that pushed it tries something else
            _send(claims, robot, context.goals.position[robot])
            link -= 1
            continue
        _send(claims, robot, cell)
        other = claims.occupant[cell]
        if other == NONE or claims.target[other] != NONE:
            break
        link += 1
        _begin_turn(context, chain, link, other, rng)
    for index in range(link, -1, -1):  # a robot that backs out pulls its swap partner after it
        turn = chain.turns[index]
        partner, left = turn["partner"], context.goals.position[turn["robot"]]
        if (
            partner != NONE
            and turn["tried"] == 1
            and claims.target[partner] == NONE
            and claims.claimant[left] == NONE
        ):
            _send(claims, partner, left)
            claims.puller[partner] = turn["robot"] if context.goals.turn_time else NONE


@inline
def is_leaving_dead_end(aisles: Aisles, here: int, goal: int) -> bool:
    dead_end, depth = aisles.dead_end, aisles.depth
    return dead_end[here] != NONE and (
        goal == NONE or dead_end[goal] != dead_end[here] or depth[goal] < depth[here]
    )


@kernel
def step_by_priority(context: PibtContext, chain: PushChain, rng: Rng, moves: Ints) -> None:
    """One step of PIBT. Robots that are leaving a dead end go first, and then those with the oldest goals."""
    goals = context.goals
    for robot in range(len(moves)):
        is_leaving = is_leaving_dead_end(context.aisles, goals.position[robot], goal_or_rest(goals, robot))
        goals.keys[robot] = -goals.progress[robot]["age"] - (1 << 31) * is_leaving
    sort_by(goals.keys, goals.order)
    step_in_order(context, chain, rng, moves)


@inner
def step_in_order(context: PibtContext, chain: PushChain, rng: Rng, moves: Ints) -> None:
    """One step of PIBT, with the robots' priorities as `goals.order` has them."""
    goals, claims, order = context.goals, context.claims, context.goals.order
    for robot in order:
        claims.occupant[goals.position[robot]] = robot
        if is_held(goals, robot):
            _send(claims, robot, goals.position[robot])
        elif goals.progress[robot]["stalled"]:
            dead_end = context.aisles.dead_end[goals.cells[robot, 0]]
            owner = NONE if dead_end == NONE else claims.owner[dead_end]
            if dead_end != NONE and (
                owner == NONE or goals.progress[robot]["age"] > goals.progress[owner]["age"]
            ):
                claims.owner[dead_end] = robot
    for robot in order:
        if claims.target[robot] == NONE:
            _push(context, chain, robot, rng)
    for robot in order:
        moves[robot] = move_between(context.graph, goals.position[robot], claims.target[robot])
        claims.occupant[goals.position[robot]] = claims.claimant[claims.target[robot]] = NONE
        if goals.cells[robot, 0] != NONE and context.aisles.dead_end[goals.cells[robot, 0]] != NONE:
            claims.owner[context.aisles.dead_end[goals.cells[robot, 0]]] = NONE
    if goals.turn_time:
        wait_for_turns(goals, claims.target, claims.puller, claims.occupant, moves)
    claims.target[:] = NONE
