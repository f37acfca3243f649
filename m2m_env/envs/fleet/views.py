"""What a robot that drives itself can see."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from m2m_env.grid.cells import N_MOVES, STATIONS, CellKind
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, holds_all, look_up, row_of
from m2m_env.grid.headings import N_HEADINGS
from m2m_env.jit.arrays import NONE, Singles, int64, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.intrinsics import copy_span
from m2m_env.sim.goals import goal_of
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State

RADIUS = 5
SIDE = 2 * RADIUS + 1
_AREA = SIDE * SIDE
_ROBOTS, _SLOPE, _SELF = _AREA, 2 * _AREA, 3 * _AREA
VIEW_SIZE = _SELF + 9
HEADINGS_SIZE = _AREA + N_HEADINGS
"""What a row gains at its end under turning."""

# Copies are fastest in whole vectors, so each line and plane is written a little too long. The next overwrites that.
_LINE, _PLANE = 16, 128
Codes: TypeAlias = NDArray[np.int8]


class Surroundings(NamedTuple):
    """The maps from which views are cut. They have a border, so no view runs off them. The byte SIDE stands for 1.0."""

    walls: Codes  # a wall is 1, and a shared station -1
    robots: Codes  # all 0 between steps
    steps: NDArray[np.uint16]  # (robots, _PLANE) working memory
    views: Codes  # (robots, VIEW_SIZE) working memory
    shows_headings: bool  # whether the rows have room for them


def new_surroundings(state: State, floor: Floor, shows_headings: bool) -> Surroundings:
    (rows, columns), robots = floor.grid.shape, len(state.robot_cell)
    walls = np.full((rows + 2 * RADIUS, columns + _LINE), SIDE, np.int8)
    inside = walls[RADIUS : RADIUS + rows, RADIUS : RADIUS + columns]
    inside[floor.grid != CellKind.WALL] = 0
    if state.shared_stations[0]:
        inside[np.isin(floor.grid, STATIONS)] = -SIDE
    steps, views = np.zeros((robots, _PLANE), np.uint16), np.zeros((robots, VIEW_SIZE), np.int8)
    return Surroundings(walls, np.zeros_like(walls), steps, views, shows_headings)


@inner
def write_move_masks(state: State, graph: Graph, masks: Codes) -> None:
    """Write which moves each robot can make into the first five columns of `masks`."""
    neighbour, cells, wait = graph.neighbour, state.robot_cell, state.robot_wait
    for robot in range(len(cells)):
        cell, is_free = unsigned(cells[robot]), wait[robot] == 0
        masks[robot, 0] = 1
        for move in range(1, N_MOVES):
            masks[robot, move] = is_free & (neighbour[cell, move] != NONE)
    for robot in range(len(state.robot_heading)):  # a robot can turn towards a wall
        for move in range(1, N_MOVES):
            masks[robot, move] |= (wait[robot] == 0) & (move != state.robot_heading[robot])


@inline
def _place(cell: int, columns: int) -> tuple[int, int]:
    row = int64(np.uint32(cell) // np.uint32(columns))
    return row, cell - row * columns


@inline
def _gather_steps(graph: Graph, around: Surroundings, robot: int, cell: int, goal: int) -> None:
    """Copy the distances to the goal of the cells around a robot. Cells off the map get arbitrary values."""
    table, near, columns = graph.table, around.steps, graph.grid.shape[1]
    row, corner = row_of(graph, goal), cell - RADIUS * columns - RADIUS
    first = row * table.shape[1] + corner
    if holds_all(graph) and first >= 0 and first + SIDE * columns + _LINE <= table.size:
        for line in range(SIDE):
            copy_span(near, robot * _PLANE + line * SIDE, table, first + line * columns, _LINE)
        return
    for index in range(_AREA):
        other = corner + index // SIDE * columns + index % SIDE
        near[robot, index] = look_up(graph, row, min(max(other, 0), len(graph.row) - 1))


@inline
def _write_slope(steps: NDArray[np.uint16], has_goal: bool, view: Codes) -> None:
    """How much nearer the goal each cell is than the robot's own, and which moves lead nearer."""
    own = np.int32(steps[_AREA // 2])
    for index in range(_PLANE):
        gain = min(max(np.int32(own - steps[index]), np.int32(-SIDE)), np.int32(SIDE))
        view[_SLOPE + index] = np.int8(gain) if has_goal & (view[index] != SIDE) else np.int8(0)
    for move, offset in enumerate((-SIDE, 1, SIDE, -1)):
        view[_SELF + 5 + move] = SIDE * (view[unsigned(_SLOPE + _AREA // 2 + offset)] > 0)


@inline
def _gather_maps(around: Surroundings, robot: int, corner: int) -> None:
    views, width, first = around.views, around.walls.shape[1], robot * VIEW_SIZE
    for line in range(SIDE):
        copy_span(views, first + line * SIDE, around.walls, corner + line * width, _LINE)
    for line in range(SIDE):
        copy_span(views, first + _ROBOTS + line * SIDE, around.robots, corner + line * width, _LINE)


@inner
def _widen(views: Codes, out: Singles) -> None:
    """Convert the views from bytes to floats. If `out` holds nothing else, one loop covers all robots."""
    length = views.size if out.shape[1] == VIEW_SIZE else VIEW_SIZE
    for row in range(views.size // length):
        codes, values = views[row:].flat, out[row:].flat
        for index in range(length):
            values[index] = np.float32(codes[index]) * np.float32(1 / SIDE)


@inner
def write_views(state: State, graph: Graph, around: Surroundings, jobs: Allocation, out: Singles) -> None:
    """Write every robot's view. Each pass covers all robots, so that their memory reads overlap."""
    robots, views, cells, columns = around.robots, around.views, state.robot_cell, graph.grid.shape[1]
    width, carried = robots.shape[1], state.robot_task
    for robot in range(len(cells)):
        row, column = _place(cells[robot], columns)
        robots[unsigned(row + RADIUS), unsigned(column + RADIUS)] = SIDE
        goal = goal_of(state, jobs, robot)
        if goal != NONE:
            _gather_steps(graph, around, robot, cells[robot], goal)
    for robot in range(len(cells)):
        row, column = _place(cells[robot], columns)
        _gather_maps(around, robot, row * width + column)
    for robot in range(len(cells)):
        view, has_goal = views[robot], goal_of(state, jobs, robot) != NONE
        _write_slope(around.steps[robot], has_goal, view)
        view[_SELF], view[_SELF + 1] = SIDE * has_goal, SIDE * (carried[robot] != NONE)
        view[_SELF + 2] = SIDE * (state.robot_wait[robot] > 0)
    _widen(views, out)
    for robot in range(len(cells)):
        (row, column), goal = _place(cells[robot], columns), goal_of(state, jobs, robot)
        robots[unsigned(row + RADIUS), unsigned(column + RADIUS)] = 0
        goal_row, goal_column = _place(cells[robot] if goal == NONE else goal, columns)
        down, right = goal_row - row, goal_column - column
        out[robot, _SELF + 3], out[robot, _SELF + 4] = (
            down / (abs(down) + RADIUS),
            right / (abs(right) + RADIUS),
        )
    if around.shows_headings:
        _write_headings(state, around, out)


@inner
def _write_headings(state: State, around: Surroundings, out: Singles) -> None:
    """Write the end of each row: a plane of the headings in view, and the robot's own as four flags."""
    robots, cells, columns = around.robots, state.robot_cell, around.robots.shape[1] - _LINE
    first = out.shape[1] - HEADINGS_SIZE
    out[:, first:] = 0
    for robot, heading in enumerate(state.robot_heading):
        row, column = _place(cells[robot], columns)
        robots[row + RADIUS, column + RADIUS], out[robot, first + _AREA + heading - 1] = heading, 1
    for robot in range(len(state.robot_heading)):
        row, column = _place(cells[robot], columns)
        for index in range(_AREA):
            out[robot, first + index] = robots[row + index // SIDE, column + index % SIDE] / N_HEADINGS
    for cell in cells:
        row, column = _place(cell, columns)
        robots[row + RADIUS, column + RADIUS] = 0
