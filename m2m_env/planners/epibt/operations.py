"""Operations, which are a robot's choices for its next few steps, and the table in which they are reserved."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from m2m_env.checks.memory import check_memory
from m2m_env.grid.cells import N_MOVES, Cells, Move
from m2m_env.grid.graph import Graph, move_between
from m2m_env.grid.headings import quarter_turns
from m2m_env.jit.arrays import NONE, Ints, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.planners.single_agent.goals import Goals

MANY = -2
"""Stands for more than one robot."""
OPERATION = np.dtype([("cost", "f4"), ("row", "i2"), ("facing", "i2")])
"""`row` says where its cells are, and `facing` is the first way that the robot has to face, or `WAIT`."""


class Operations(NamedTuple):
    shapes: (
        Ints  # (operations, depth) for a robot that faces UP, the move of each step; a turn counts as a wait
    )
    cells: Cells  # (robots, operations, depth) the cell after each step
    ranked: (
        Records  # (robots, operations) OPERATION, cheapest first, with costs counted from that of the first
    )
    possible: Ints  # (robots,) how many operations each has
    chosen: Ints  # (robots,) a place in `ranked`
    kept: Cells  # (robots, depth + 1) what is left of the last step's operation, from the robot's expected cell on
    reserved: Ints  # (cells, depth + 1) the robot that is on each cell at each time; NONE between steps


def list_shapes(depth: int, turn_time: int, heading: int = 1, waited: int = 0) -> Iterator[tuple[int, ...]]:
    """Every sequence of moves and waits that leaves time for its turns. The first only waits."""
    if depth == 0:
        yield ()
        return
    yield from ((0, *rest) for rest in list_shapes(depth - 1, turn_time, heading, waited + 1))
    for move in range(1, N_MOVES):
        if min((move - heading) % 4, (heading - move) % 4) * turn_time <= waited:
            yield from ((move, *rest) for rest in list_shapes(depth - 1, turn_time, move))


def new_operations(robots: int, cells: int, depth: int, turn_time: int) -> Operations:
    shapes = np.array(list(list_shapes(depth, turn_time)), np.int32)
    check_memory(4 * (depth + 2) * robots * len(shapes), f"operations of depth={depth}")
    return Operations(
        shapes,
        ints((robots, *shapes.shape)),
        np.zeros((robots, len(shapes)), OPERATION),
        ints(robots),
        ints(robots),
        ints((robots, depth + 1)),
        ints((cells, depth + 1)),
    )


@inline
def heading_of(goals: Goals, robot: int) -> int:
    """Without turning, every robot counts as facing up, so that a shape's moves are its own."""
    return int64(goals.heading[robot]) if goals.turn_time else Move.UP.value


@inline
def turned(move: int, heading: int) -> int:
    """What a move of a shape becomes for a robot with this heading."""
    return ((move + heading - 2) & 3) + 1


@inline
def trace(operations: Operations, graph: Graph, goals: Goals, robot: int, row: int) -> bool:
    """Write the cells of an operation, and return whether the robot can carry it out."""
    shape, cells, first = operations.shapes[row], operations.cells[robot, row], heading_of(goals, robot)
    cell, heading, waited = int64(goals.position[robot]), first, -int64(goals.wait[robot])
    for step in range(len(shape)):
        if shape[step]:
            move = turned(shape[step], first)
            cell = int64(graph.neighbour[unsigned(cell), unsigned(move)])
            if cell == NONE or waited < quarter_turns(heading, move) * goals.turn_time:
                return False
            heading, waited = move, -1
        cells[step], waited = cell, waited + 1
    return True


@inline
def reserve(operations: Operations, robot: int, holder: int) -> None:
    """Write `holder` on the cells of a robot's chosen operation. With NONE, that lifts the reservation."""
    cells, reserved, own = operations.cells, operations.reserved, unsigned(robot)
    row = unsigned(operations.ranked[own, unsigned(operations.chosen[own])]["row"])
    for step in range(cells.shape[2]):
        reserved[unsigned(cells[own, row, step]), step + 1] = holder


@inline
def robot_in_way(cells: Cells, reserved: Ints, robot: int, row: int, here: int) -> int:
    """The robot that an operation would meet or swap with, NONE if there is none, or MANY."""
    found, before = NONE, unsigned(here)
    for step in range(cells.shape[2]):
        cell = unsigned(cells[unsigned(robot), unsigned(row), step])
        other = int64(reserved[cell, step + 1])
        if other != NONE:
            if NONE != found != other:
                return MANY
            found = other
        other = int64(reserved[cell, step])
        if other != NONE and other == reserved[before, step + 1]:
            if NONE != found != other:
                return MANY
            found = other
        before = cell
    return found


@inline
def _place_of(operations: Operations, robot: int, path: Cells) -> int:
    """The place of the operation with these cells, or NONE. An empty path stands for staying."""
    for place in range(operations.possible[robot]):
        row = operations.ranked[robot, place]["row"]
        is_same = len(path) > 0 or row == 0
        for step in range(len(path)):
            is_same &= operations.cells[robot, row, step] == path[step]
        if is_same:
            return place
    return NONE


@kernel
def reserve_kept(operations: Operations, goals: Goals, stopped: Ints) -> None:
    """Reserve what is left of the last step's operations. `stopped` is working memory.

    A robot that cannot go on with its own, as after a breakdown, stays. So does each that would then run into one.
    """
    count, kept, reserved = 0, operations.kept, operations.reserved
    for robot, here in enumerate(goals.position):
        reserved[here, 0] = robot
        operations.chosen[robot] = (
            _place_of(operations, robot, kept[robot, 1:]) if kept[robot, 0] == here else NONE
        )
        if operations.chosen[robot] == NONE:
            stopped[count], count = robot, count + 1
        else:
            reserve(operations, robot, robot)
    while count:
        robot, count = int64(stopped[count - 1]), count - 1
        for time in range(1, reserved.shape[1]):
            other = int64(reserved[goals.position[robot], time])
            if other != NONE:
                reserve(operations, other, NONE)
                stopped[count], count = other, count + 1
        operations.chosen[robot] = _place_of(operations, robot, kept[robot, :0])
        reserve(operations, robot, robot)


@inner
def _first_move(operations: Operations, graph: Graph, goals: Goals, robot: int) -> int:
    """A robot that stays in this step turns as early as it can."""
    facing = operations.ranked[robot, operations.chosen[robot]]["facing"]
    move = move_between(graph, goals.position[robot], operations.kept[robot, 0])
    is_turning = move == Move.WAIT and goals.turn_time > 0 and goals.wait[robot] <= 0
    return int64(facing) if is_turning and facing != goals.heading[robot] else move


@kernel
def take_first_moves(operations: Operations, graph: Graph, goals: Goals, moves: Ints) -> None:
    """Write the first move of each chosen operation, keep the rest, and clear the table."""
    depth = operations.cells.shape[2]
    for robot, here in enumerate(goals.position):
        row = operations.ranked[robot, operations.chosen[robot]]["row"]
        for time in range(depth + 1):
            operations.kept[robot, time] = operations.cells[robot, row, min(time, depth - 1)]
        moves[robot] = _first_move(operations, graph, goals, robot)
        reserve(operations, robot, NONE)
        operations.reserved[here, 0] = NONE
