"""What a robot that drives itself can see."""

from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from m2m_env.core.codes import N_MOVES, NONE, STATIONS, Allocation, CellKind, Flags, Ints, Singles
from m2m_env.core.compiled import inline, kernel
from m2m_env.core.floor import Floor
from m2m_env.core.graph import FAR, Graph, distance, row_of
from m2m_env.core.state import State, goal_of

RADIUS = 5
SIDE = 2 * RADIUS + 1
_AREA = SIDE * SIDE
_ROBOTS, _SLOPE, _SELF = _AREA, 2 * _AREA, 3 * _AREA
VIEW_SIZE = _SELF + 9


class Surroundings(NamedTuple):
    """Maps with a rim of RADIUS cells, so that no view runs off them."""

    walls: Singles  # (rows + 2 * RADIUS, columns + 2 * RADIUS)
    robots: Singles  # all 0 between steps
    steps: NDArray[np.uint16]  # (SIDE * SIDE,) working memory


def new_surroundings(floor: Floor, are_shared: bool) -> Surroundings:
    """A wall is 1, and a shared station -1."""
    ground = (floor.grid == CellKind.WALL).astype(np.float32) - are_shared * np.isin(floor.grid, STATIONS)
    walls = np.pad(ground, RADIUS, constant_values=1).astype(np.float32)
    return Surroundings(walls, np.zeros_like(walls), np.zeros(_AREA, np.uint16))


@intrinsic  # type: ignore[untyped-decorator]
def _copy(typing_context: Any, target: Any, at: Any, source: Any, first: Any, count: Any) -> Any:
    """`target.flat[at:][:count] = source.flat[first:][:count]`, without the slicing that would cost more."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, of = (
            builder.gep(
                context.make_array(signature.args[i])(context, builder, values[i]).data, [values[i + 1]]
            )
            for i in (0, 2)
        )
        cgutils.raw_memcpy(builder, to, of, values[4], source.dtype.bitwidth // 8)

    fits = target.dtype == source.dtype and target.layout == source.layout == "C"
    return (types.void(target, types.intp, source, types.intp, types.intp), generate) if fits else None


@inline
def _write_slope(
    graph: Graph, near: NDArray[np.uint16], shape: tuple[int, int], cell: int, goal: int, out: Singles
) -> None:
    """How much nearer the goal each cell is than the robot's own."""
    rows, columns = shape
    steps, row, column = graph.table[row_of(graph, goal)], cell // columns, cell % columns
    own, left = np.int32(steps[cell]), max(0, column - RADIUS)
    width = min(columns, column + RADIUS + 1) - left
    near[:] = FAR
    for y in range(max(0, row - RADIUS), min(rows, row + RADIUS + 1)):
        _copy(near, (y - row + RADIUS) * SIDE + left - column + RADIUS, steps, y * columns + left, width)
    for index in range(_AREA):
        gain = min(max(own - np.int32(near[index]), -SIDE), SIDE) * (near[index] != FAR)
        out[_SLOPE + index] = np.float32(np.int32(gain)) * np.float32(1 / SIDE)
    for move in range(1, N_MOVES):
        other = graph.neighbour[cell, move]
        out[_SELF + 4 + move] = other != NONE and steps[other] < steps[cell]
    down, right = goal // columns - row, goal % columns - column
    out[_SELF + 3], out[_SELF + 4] = down / (abs(down) + RADIUS), right / (abs(right) + RADIUS)


@kernel
def write_views(
    state: State, graph: Graph, around: Surroundings, jobs: Allocation, views: Singles, masks: Flags
) -> None:
    shape = (around.walls.shape[0] - 2 * RADIUS, around.walls.shape[1] - 2 * RADIUS)
    for cell in state.robot_cell:
        around.robots[cell // shape[1] + RADIUS, cell % shape[1] + RADIUS] = 1
    for robot in range(len(jobs)):
        cell, goal, out = state.robot_cell[robot], goal_of(jobs, state.robot_task, robot), views[robot]
        row, column = cell // shape[1], cell % shape[1]
        for y in range(SIDE):
            first = (row + y) * around.walls.shape[1] + column
            _copy(out, y * SIDE, around.walls, first, SIDE)
            _copy(out, _ROBOTS + y * SIDE, around.robots, first, SIDE)
        out[_SLOPE if goal == NONE else _SELF : VIEW_SIZE] = 0
        out[_SELF], out[_SELF + 1] = goal != NONE, state.robot_task[robot] != NONE
        out[_SELF + 2] = state.robot_wait[robot] > 0
        if goal != NONE:
            _write_slope(graph, around.steps, shape, cell, goal, out)
        for move in range(N_MOVES):
            masks[robot, move] = move == 0 or (
                graph.neighbour[cell, move] != NONE and state.robot_wait[robot] == 0
            )
    for cell in state.robot_cell:
        around.robots[cell // shape[1] + RADIUS, cell % shape[1] + RADIUS] = 0


@kernel
def list_goals(state: State, jobs: Allocation, goals: Ints) -> None:
    for robot in range(len(goals)):
        goals[robot] = goal_of(jobs, state.robot_task, robot)


@kernel
def measure_progress(graph: Graph, before: Ints, after: Ints, goals: Ints, gained: Singles) -> None:
    for robot in range(len(goals)):
        goal = goals[robot]
        gained[robot] = (
            0 if goal == NONE else distance(graph, before[robot], goal) - distance(graph, after[robot], goal)
        )
