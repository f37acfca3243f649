"""What a robot that drives itself can see."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from m2m_env.core.codes import N_MOVES, NONE, STATIONS, Allocation, CellKind, Singles
from m2m_env.core.compiled import inline, inner
from m2m_env.core.floor import Floor
from m2m_env.core.graph import Graph, row_of
from m2m_env.core.spans import copy_span
from m2m_env.core.state import State, goal_of

RADIUS = 5
SIDE = 2 * RADIUS + 1
_AREA = SIDE * SIDE
_ROBOTS, _SLOPE, _SELF = _AREA, 2 * _AREA, 3 * _AREA
VIEW_SIZE = _SELF + 9

# A processor moves whole vectors fastest. So lines and planes run over by a little, and the next one covers that.
_LINE, _PLANE = 16, 128
_WALL, _STATION, _ROBOT = 1, 2, 4


class Surroundings(NamedTuple):
    ground: NDArray[
        np.int8
    ]  # the map with a rim, so that no view runs off it; it has no robots between steps
    near_ground: NDArray[np.int8]  # (robots, _PLANE) working memory
    near_steps: NDArray[np.uint16]  # (robots, _PLANE) working memory


def new_surroundings(state: State, floor: Floor) -> Surroundings:
    rows, columns = floor.grid.shape
    ground = np.full((rows + 2 * RADIUS, columns + _LINE), _WALL, np.int8)
    inside = ground[RADIUS : RADIUS + rows, RADIUS : RADIUS + columns]
    inside[floor.grid != CellKind.WALL] = 0
    if state.shared_stations[0]:
        inside[np.isin(floor.grid, STATIONS)] = _STATION
    planes = (len(state.robot_cell), _PLANE)
    return Surroundings(ground, np.zeros(planes, np.int8), np.zeros(planes, np.uint16))


@inline
def can_move(state: State, graph: Graph, robot: int, move: int) -> bool:
    is_open = graph.neighbour[state.robot_cell[robot], move] != NONE
    return (move == 0) | (is_open & (state.robot_wait[robot] == 0))


@inline
def _place(cell: int, columns: int) -> tuple[int, int]:
    row = np.int64(np.uint32(cell) // np.uint32(columns))
    return row, cell - row * columns  # type: ignore[return-value]


@inline
def _gather_steps(graph: Graph, around: Surroundings, robot: int, cell: int, goal: int) -> None:
    """Copy the distances to the goal around a robot. Those of cells off the map are whatever lies there."""
    table, near, columns = graph.table, around.near_steps, graph.grid.shape[1]
    row, corner = row_of(graph, goal), cell - RADIUS * columns - RADIUS
    first = row * table.shape[1] + corner
    if first >= 0 and first + SIDE * columns + _LINE <= table.size:
        for line in range(SIDE):
            copy_span(near, robot * _PLANE + line * SIDE, table, first + line * columns, _LINE)
        return
    for index in range(_AREA):
        other = corner + index // SIDE * columns + index % SIDE
        near[robot, index] = table[row, min(max(other, 0), table.shape[1] - 1)]


@inline
def _write_view(
    state: State, graph: Graph, around: Surroundings, robot: int, goal: int, out: Singles
) -> None:
    """A wall is 1, and a shared station -1. The slope is how much nearer the goal a cell is than the robot's own."""
    ground, steps, cell = around.near_ground[robot], around.near_steps[robot], state.robot_cell[robot]
    own, has_goal = np.int32(steps[_AREA // 2]), goal != NONE
    for index in range(_PLANE):
        out[index] = np.int32((ground[index] & _WALL) - ((ground[index] & _STATION) >> 1))
    for index in range(_PLANE):
        out[_ROBOTS + index] = np.int32(ground[index] >> 2)
    for index in range(_PLANE):
        gain = min(max(np.int32(own - steps[index]), np.int32(-SIDE)), np.int32(SIDE))
        counts = has_goal & ((ground[index] & _WALL) == 0)
        out[_SLOPE + index] = np.float32(gain if counts else np.int32(0)) * np.float32(1 / SIDE)
    out[_SELF], out[_SELF + 1] = has_goal, state.robot_task[robot] != NONE
    out[_SELF + 2] = state.robot_wait[robot] > 0
    columns = graph.grid.shape[1]
    (row, column), (goal_row, goal_column) = (
        _place(cell, columns),
        _place(goal if has_goal else cell, columns),
    )
    down, right = goal_row - row, goal_column - column
    out[_SELF + 3], out[_SELF + 4] = down / (abs(down) + RADIUS), right / (abs(right) + RADIUS)
    for move in range(1, N_MOVES):
        beside = _AREA // 2 + (0, -SIDE, 1, SIDE, -1)[move]
        out[_SELF + 4 + move] = has_goal & ((ground[beside] & _WALL) == 0) & (steps[beside] < own)


@inner
def write_views(state: State, graph: Graph, around: Surroundings, jobs: Allocation, views: Singles) -> None:
    """All is gathered first, so that no robot waits for the memory of the one before."""
    ground, cells, columns = around.ground, state.robot_cell, graph.grid.shape[1]
    for robot in range(len(cells)):
        row, column = _place(cells[robot], columns)
        ground[row + RADIUS, column + RADIUS] |= _ROBOT
        goal = goal_of(jobs, state.robot_task, robot)
        if goal != NONE:
            _gather_steps(graph, around, robot, cells[robot], goal)
    for robot in range(len(cells)):
        row, column = _place(cells[robot], columns)
        for line in range(SIDE):
            first = (row + line) * ground.shape[1] + column
            copy_span(around.near_ground, robot * _PLANE + line * SIDE, ground, first, _LINE)
    for robot in range(len(cells)):
        row, column = _place(cells[robot], columns)
        ground[row + RADIUS, column + RADIUS] &= ~_ROBOT
        _write_view(state, graph, around, robot, goal_of(jobs, state.robot_task, robot), views[robot])
