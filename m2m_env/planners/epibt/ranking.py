"""What each operation costs its robot, in steps of the cheapest move, and the ranking that follows."""

from m2m_env.grid.cells import N_MOVES
from m2m_env.grid.graph import Graph, hold_rows, look_up_best, look_up_facing, row_of, rows_of
from m2m_env.grid.headings import quarter_turns
from m2m_env.jit.arrays import NONE, int64, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import Rng, uniform
from m2m_env.planners.epibt.guidance import Guidance, is_in_way, rank_robots, weight_of
from m2m_env.planners.epibt.operations import Operations, heading_of, trace, turned
from m2m_env.planners.single_agent.goals import Goals, goal_or_rest

_LANE_SHARE = 0.3
"""A move costs 1, and this share of what the lanes charge above 1. So a robot that has to give way can leave them."""
_WAIT, _WAIT_SHARE = 1.2, 0.6
"""A step without a move costs 1.2, and under full load 0.6 of what the lanes charge above 1 for the next move."""
_ARRIVAL, _EARLY, _NOISE = 0.6, 0.015, 0.001
"""The reward for reaching a goal, and tie-breaks for moving early and at random."""
_IDLE_MOVE, _IDLE_TRAFFIC, _LEAVING = 0.04, 0.15, 5.0
"""A robot without a goal pays little for a move, and for the traffic on its cell, but much for blocking a dead end."""


@inline
def _wait_cost(guidance: Guidance, row: int, here: int) -> float:
    """The cost of a step on which a robot does not drive. `row` is that of its goal."""
    graph, least, cost = guidance.graph, 1 << 30, guidance.unit
    for move in range(1, N_MOVES):
        cell = graph.neighbour[here, move]
        total = least if cell == NONE else graph.costs[here, move] + look_up_facing(graph, row, cell, move)
        if total < least:
            least, cost = total, int64(graph.costs[here, move])
    return _WAIT * guidance.unit + _WAIT_SHARE * guidance.load * (cost - guidance.unit)


@inline
def _turn_saving(graph: Graph, row: int, cell: int, heading: int, facing: int) -> int:
    """How much nearer its goal a robot comes by turning."""
    return max(0, look_up_facing(graph, row, cell, heading) - look_up_facing(graph, row, cell, facing))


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
    graph, unit = guidance.graph, guidance.unit
    shape, cells = operations.shapes[row], operations.cells[robot, row]
    first, goal, towards = heading_of(goals, robot), goal_or_rest(goals, robot), rows[0]
    cell, heading, waited, cost = int64(goals.position[robot]), first, -int64(goals.wait[robot]), 0.0
    # Every step without a move is first charged as a wait. A turn towards the goal then gets the difference back.
    refund = wait * goals.turn_time / max(1, graph.turn) - 1
    for step in range(len(shape)):
        if shape[step]:
            move = turned(shape[step], first)
            cost += unit + _LANE_SHARE * (graph.costs[unsigned(cell), unsigned(move)] - unit)
            cost -= refund * _turn_saving(graph, towards, cell, heading, move)
            cell, heading, waited = int64(cells[step]), move, 0
        else:
            cost, waited = cost + wait + _EARLY * unit * (len(shape) - step), waited + 1
        if cell == goal and step >= goals.wait[robot]:
            cost, goal, towards = cost + unit * (10 * _EARLY * step - _ARRIVAL), NONE, rows[1]
            if towards == NONE:
                return cost, 0
    facing, gain = heading, 0  # the waits at the end can be spent on turning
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
    goal, later, first = goal_or_rest(goals, robot), int64(goals.cells[robot, 1]), heading_of(goals, robot)
    has_goal, rows, wait = goals.cells[robot, 0] != NONE, (NONE, NONE), 0.0
    if goal != NONE:
        is_near = later != NONE and goals.progress[robot]["left"] <= depth
        rows = rows_of(graph, goal, later) if is_near else (int64(row_of(graph, goal)), NONE)
        wait = _wait_cost(guidance, rows[0], int64(goals.position[robot]))
    for row in range(len(operations.shapes)):
        if not trace(operations, graph, goals, robot, row):
            continue
        if has_goal:
            cost, facing = _trip_cost(operations, guidance, goals, robot, row, rows, wait)
            cost /= guidance.unit
        else:
            cost, facing = _idle_cost(operations, guidance, rows[0], robot, row), 0
        for step in range(depth - 1, -1, -1):
            if operations.shapes[row, step]:
                facing = turned(operations.shapes[row, step], first)
            cell = operations.cells[robot, row, step]
            if (guidance.trips[robot]["is_leaving"] or not has_goal) and is_in_way(guidance, cell, has_goal):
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
    working = rank_robots(guidance, steps, goals, rng)
    for robot in range(len(goals.position)):
        _rank_operations(operations, guidance, goals, robot, rng)
        ranked, weight = operations.ranked[robot], weight_of(guidance, robot, working)
        for place in range(operations.possible[robot] - 1, -1, -1):
            ranked[place]["cost"] = weight * (ranked[place]["cost"] - ranked[0]["cost"])
