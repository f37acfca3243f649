"""How `epibt` ranks the robots, and each robot's operations. Costs are in steps of the cheapest move."""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import N_MOVES
from m2m_env.grid.floor import Aisles
from m2m_env.grid.graph import Graph, distance, hold_rows, look_up_best, look_up_facing, row_of, rows_of
from m2m_env.grid.headings import quarter_turns
from m2m_env.jit.arrays import NONE, Floats, Ints, Records, int64, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.heap import sort_by
from m2m_env.jit.rng import Rng, uniform
from m2m_env.planners.epibt.operations import Operations
from m2m_env.planners.multi_agent.pibt import is_leaving_dead_end
from m2m_env.planners.single_agent.goals import Goals, goal_or_rest

TRIP = np.dtype(
    [
        ("goal", "i4"),
        ("beyond", "i4"),  # the steps from the goal through the later ones
        ("closest", "i4"),  # the least cost to the goal so far
        ("stuck", "i4"),  # steps since that fell
        ("rank", "i4"),  # 0 for the robot that goes first
        ("is_leaving", "?"),  # it is in a dead end that another robot wants to enter
    ],
    align=True,
)
_WAIT, _LANE_SHARE, _WAIT_SHARE = 1.2, 0.3, 0.6
"""A step without a move costs 1.4, and a move 1. Each also costs a share of what the lanes charge above 1, which for
the former rises with the load."""
_ARRIVAL, _EARLY, _NOISE = 0.6, 0.015, 0.001
"""The reward for reaching a goal, and tie-breaks for moving early and at random."""
_IDLE_MOVE, _IDLE_TRAFFIC, _LEAVING = 0.04, 0.15, 5.0
"""A robot without a goal pays little for a move, and for the traffic on its cell, but much for blocking a dead end."""
_NEAR = 5
"""A dead end is cleared for a robot that is this many steps from its mouth."""
_LAST_WEIGHT = 0.35
"""Under full load, the last robot with a goal weighs this share of the first. Equal weights let crowds lock."""
_LONG_STUCK, _STUCK_SPREAD = 20, 3.0
"""On a quiet floor, the weights of robots that have been stuck for 20 steps range from e^3 down to e^-3."""
_NO_GOAL = 1 << 40


class Guidance(NamedTuple):
    graph: Graph  # its distances sum the costs of the lanes, and of turns
    unit: int  # the cost of the cheapest move there
    load: float  # from 0 to 1
    traffic: Floats  # (cells,) robots a step
    aisles: Aisles
    trips: Records  # (robots,) TRIP
    wanted: Ints  # (cells,) by dead end, the depth of the deepest goal in it whose robot is near, or 0


@inline
def _heading(goals: Goals, robot: int) -> int:
    return int64(goals.heading[robot]) if goals.turn_time else 1


@inner
def _update_trip(guidance: Guidance, steps: Graph, goals: Goals, robot: int) -> None:
    trip, cells = guidance.trips[robot], goals.cells[robot]
    if cells[0] != trip["goal"]:
        trip["goal"], trip["beyond"], trip["closest"], trip["stuck"] = cells[0], 0, 1 << 30, 0
        for stage in range(1, len(cells)):
            if cells[stage] != NONE:
                trip["beyond"] += distance(steps, cells[stage], cells[stage - 1])
    if cells[0] != NONE:
        graph = guidance.graph
        left = look_up_facing(graph, row_of(graph, cells[0]), goals.position[robot], _heading(goals, robot))
        trip["stuck"] = 0 if left < trip["closest"] or left == 0 else trip["stuck"] + (goals.wait[robot] <= 0)
        trip["closest"] = min(trip["closest"], left)


@inline
def _is_in_way(guidance: Guidance, cell: int, has_goal: bool) -> bool:
    """Whether a robot on a cell keeps another from its goal in a dead end. One with a goal has to get out past that."""
    dead_end = guidance.aisles.dead_end[cell]
    return dead_end != NONE and guidance.wanted[dead_end] >= (
        1 if has_goal else max(1, guidance.aisles.depth[cell])
    )


@inner
def _rank_robots(guidance: Guidance, goals: Goals, rng: Rng) -> int:
    """Robots that leave a dead end go first, and then those with the fewest steps left. Returns how many have goals."""
    aisles, count = guidance.aisles, 0
    guidance.wanted[:] = 0
    for robot, goal in enumerate(goals.cells[:, 0]):
        if (
            goal != NONE
            and aisles.dead_end[goal] != NONE
            and goals.progress[robot]["left"] <= _NEAR + aisles.depth[goal]
        ):
            guidance.wanted[aisles.dead_end[goal]] = max(
                guidance.wanted[aisles.dead_end[goal]], aisles.depth[goal]
            )
    for robot, here in enumerate(goals.position):
        trip, goal = guidance.trips[robot], goals.cells[robot, 0]
        trip["is_leaving"] = is_leaving_dead_end(aisles, here, goal) and _is_in_way(
            guidance, here, goal != NONE
        )
        left = (
            _NO_GOAL + int(1000 * uniform(rng))
            if goal == NONE
            else goals.progress[robot]["left"] + trip["beyond"]
        )
        goals.keys[robot] = -aisles.depth[here] if trip["is_leaving"] else left
        count += trip["is_leaving"] or goal != NONE
    sort_by(goals.keys, goals.order)
    for rank, robot in enumerate(goals.order):
        guidance.trips[robot]["rank"] = rank
    return count


@inline
def _wait_cost(guidance: Guidance, row: int, here: int) -> float:
    """The cost of a step on which a robot does not drive. It rises with that of its next move, or it would never pay
    to drive where the lanes are dear.
    """
    graph, least, cost = guidance.graph, 1 << 30, guidance.unit
    for move in range(1, N_MOVES):
        cell = graph.neighbour[here, move]
        if cell != NONE and graph.costs[here, move] + look_up_facing(graph, row, cell, move) < least:
            least, cost = (
                graph.costs[here, move] + look_up_facing(graph, row, cell, move),
                int64(graph.costs[here, move]),
            )
    return _WAIT * guidance.unit + _WAIT_SHARE * guidance.load * (cost - guidance.unit)


@inline
def _turn_saving(graph: Graph, row: int, cell: int, heading: int, facing: int) -> int:
    """How much nearer its goal a robot comes by turning. Steps that are spent on that are no waits."""
    return max(0, look_up_facing(graph, row, cell, heading) - look_up_facing(graph, row, cell, facing))


@inline
def _trace(operations: Operations, graph: Graph, goals: Goals, robot: int, row: int) -> bool:
    """Write the cells of an operation, and return whether the robot can carry it out."""
    shape, cells, first = operations.shapes[row], operations.cells[robot, row], _heading(goals, robot)
    cell, heading, waited = int64(goals.position[robot]), first, -int64(goals.wait[robot])
    for step in range(len(shape)):
        if shape[step]:
            move = ((shape[step] + first - 2) & 3) + 1
            cell = int64(graph.neighbour[unsigned(cell), unsigned(move)])
            if cell == NONE or waited < quarter_turns(heading, move) * goals.turn_time:
                return False
            heading, waited = move, -1
        cells[step], waited = cell, waited + 1
    return True


@inline
def _trip_cost(
    operations: Operations,
    guidance: Guidance,
    goals: Goals,
    robot: int,
    row: int,
    rows: tuple[int, int],
    wait: float,
) -> tuple[float, int]:
    """The cost of an operation and of all that is left after it, and the way to face if it has no move.

    `rows` are those of the next two goals. The second is NONE if the robot has none, or cannot reach the first yet.
    """
    graph, unit, shape, cells = (
        guidance.graph,
        guidance.unit,
        operations.shapes[row],
        operations.cells[robot, row],
    )
    first, goal, towards = _heading(goals, robot), goal_or_rest(goals, robot), rows[0]
    cell, heading, waited, cost = int64(goals.position[robot]), first, -int64(goals.wait[robot]), 0.0
    refund = wait * goals.turn_time / max(1, graph.turn) - 1
    for step in range(len(shape)):
        if shape[step]:
            move = ((shape[step] + first - 2) & 3) + 1
            cost += unit + _LANE_SHARE * (graph.costs[unsigned(cell), unsigned(move)] - unit)
            cost -= refund * _turn_saving(graph, towards, cell, heading, move)
            cell, heading, waited = int64(cells[step]), move, 0
        else:
            cost, waited = cost + wait + _EARLY * unit * (len(shape) - step), waited + 1
        if cell == goal and step >= goals.wait[robot]:
            cost, goal, towards = cost + unit * (10 * _EARLY * step - _ARRIVAL), NONE, rows[1]
            if towards == NONE:
                return cost, 0
    facing, gain = heading, 0
    for other in range(1, N_MOVES if graph.turn else 0):
        saving = _turn_saving(graph, towards, cell, heading, other)
        if saving > gain and quarter_turns(heading, other) * goals.turn_time <= waited:
            facing, gain = other, saving
    if goal != NONE and rows[1] != NONE:
        cost += look_up_best(graph, rows[1], goal)
    return cost + look_up_facing(graph, towards, cell, facing) - refund * gain, facing


@inline
def _idle_cost(operations: Operations, guidance: Guidance, rest: int, robot: int, row: int) -> float:
    """`rest` is the table's row for the robot's rest cell, or NONE."""
    cost, last = 0.0, operations.cells[robot, row, -1]
    for move in operations.shapes[row]:
        cost += _IDLE_MOVE * (move > 0)
    if rest == NONE:
        return cost + _IDLE_TRAFFIC * guidance.traffic[last]
    return cost + 4 * _IDLE_MOVE * look_up_best(guidance.graph, rest, last) / guidance.unit


@inner
def _rank_operations(operations: Operations, guidance: Guidance, goals: Goals, robot: int, rng: Rng) -> None:
    graph, ranked, count, depth = guidance.graph, operations.ranked[robot], 0, operations.shapes.shape[1]
    goal, later, first = goal_or_rest(goals, robot), int64(goals.cells[robot, 1]), _heading(goals, robot)
    has_goal, rows, wait = goals.cells[robot, 0] != NONE, (NONE, NONE), 0.0
    if goal != NONE:
        is_near = later != NONE and goals.progress[robot]["left"] <= depth
        rows = rows_of(graph, goal, later) if is_near else (int64(row_of(graph, goal)), NONE)
        wait = _wait_cost(guidance, rows[0], int64(goals.position[robot]))
    for row in range(len(operations.shapes)):
        if not _trace(operations, graph, goals, robot, row):
            continue
        if has_goal:
            cost, facing = _trip_cost(operations, guidance, goals, robot, row, rows, wait)
            cost /= guidance.unit
        else:
            cost, facing = _idle_cost(operations, guidance, rows[0], robot, row), 0
        for step in range(depth - 1, -1, -1):
            if operations.shapes[row, step]:
                facing = ((operations.shapes[row, step] + first - 2) & 3) + 1
            cell = operations.cells[robot, row, step]
            if (guidance.trips[robot]["is_leaving"] or not has_goal) and _is_in_way(guidance, cell, has_goal):
                cost += _LEAVING * guidance.aisles.depth[cell]
        place, cost, count = count, cost + _NOISE * uniform(rng), count + 1
        while place > 0 and ranked[place - 1]["cost"] > cost:
            ranked[place], place = ranked[place - 1], place - 1
        ranked[place]["cost"], ranked[place]["row"], ranked[place]["facing"] = cost, row, facing
    operations.possible[robot] = count


@kernel
def rank_all(operations: Operations, guidance: Guidance, steps: Graph, goals: Goals, rng: Rng) -> None:
    """Put the robots in `goals.order`, and list each one's operations, with their costs times its weight."""
    hold_rows(guidance.graph, goals.cells)
    for robot in range(len(goals.position)):
        _update_trip(guidance, steps, goals, robot)
    working, spread = _rank_robots(guidance, goals, rng), (1 - _LAST_WEIGHT) * guidance.load**2
    for robot, trip in enumerate(guidance.trips):
        _rank_operations(operations, guidance, goals, robot, rng)
        weight = 1.0
        if trip["rank"] < working:
            weight = (1 - spread * trip["rank"] / working) / (1 - spread / 2)
            stuck = min(trip["stuck"] / _LONG_STUCK, 1.0) * (1 - guidance.load)
            weight *= math.exp(_STUCK_SPREAD * stuck * (1 - 2 * trip["rank"] / working))
        ranked = operations.ranked[robot]
        for place in range(operations.possible[robot] - 1, -1, -1):
            ranked[place]["cost"] = weight * (ranked[place]["cost"] - ranked[0]["cost"])


@kernel
def fill_later_rows(graph: Graph, goals: Goals) -> None:
    """Work out the distances to each robot's second goal too. Otherwise the first steps would each need very many."""
    for goal in goals.cells[:, 1]:
        if goal != NONE:
            row_of(graph, goal)
