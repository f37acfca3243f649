"""Paths in space and time, indexed by who is where when."""

from typing import NamedTuple

from m2m_env.core.codes import NONE, Cells, Ints, ints
from m2m_env.core.compiled import inline, inner, kernel


class Timetable(NamedTuple):
    """Each path runs from time 0 to its `end`; after that its robot rests on the last cell."""

    path: Cells  # (paths, horizon + 1)
    end: Ints  # (paths,) NONE while the path is not entered
    cost: Ints  # (paths,)
    first: Ints  # (horizon + 2, cells) the first path in each list; the last row lists those at rest
    following: Ints  # (paths, horizon + 2) the next path in the same list


def new_timetable(paths: int, horizon: int, cells: int) -> Timetable:
    return Timetable(
        ints((paths, horizon + 1)),
        ints(paths),
        ints(paths, 0),
        ints((horizon + 2, cells)),
        ints((paths, horizon + 2)),
    )


@inline
def horizon_of(table: Timetable) -> int:
    return table.path.shape[1] - 1


@inline
def cell_at(table: Timetable, robot: int, time: int) -> int:
    return table.path[robot, min(time, table.end[robot])]


@inline
def _link(table: Timetable, robot: int, row: int, cell: int) -> None:
    table.following[robot, row] = table.first[row, cell]
    table.first[row, cell] = robot


@inline
def _unlink(table: Timetable, robot: int, row: int, cell: int) -> None:
    other = table.first[row, cell]
    if other == robot:
        table.first[row, cell] = table.following[robot, row]
        return
    while table.following[other, row] != robot:
        other = table.following[other, row]
    table.following[other, row] = table.following[robot, row]


@inner
def withdraw(table: Timetable, robot: int) -> None:
    end = table.end[robot]
    if end != NONE:
        for time in range(end + 1):
            _unlink(table, robot, time, table.path[robot, time])
        _unlink(table, robot, horizon_of(table) + 1, table.path[robot, end])
        table.end[robot] = NONE


@inner
def enter(table: Timetable, robot: int, path: Cells, end: int, cost: int) -> None:
    """Replace a robot's path."""
    withdraw(table, robot)
    for time in range(end + 1):
        table.path[robot, time] = path[time]
        _link(table, robot, time, path[time])
    _link(table, robot, horizon_of(table) + 1, path[end])
    table.end[robot], table.cost[robot] = end, cost


@inline
def weigh_clashes(table: Timetable, weight: Ints, source: int, cell: int, time: int) -> tuple[int, int]:
    """The summed weight of the paths that a step from `source` to `cell` at `time` runs into, and one of them."""
    total, found, rest = 0, NONE, horizon_of(table) + 1
    other = table.first[time, cell]
    while other != NONE:
        if weight[other]:
            total, found = total + weight[other], other
        other = table.following[other, time]
    other = table.first[rest, cell]
    while other != NONE:
        if weight[other] and table.end[other] < time:
            total, found = total + weight[other], other
        other = table.following[other, rest]
    other = table.first[time, source] if source != cell else NONE
    while other != NONE:
        if weight[other] and table.path[other, time - 1] == cell:
            total, found = total + weight[other], other
        other = table.following[other, time]
    return total, found


@inner
def first_clash(table: Timetable, weight: Ints, robot: int, until: int) -> tuple[int, int]:
    """When a robot first runs into a path that has weight, and whose it is; or (NONE, NONE)."""
    own, weight[robot] = weight[robot], 0
    when = other = NONE
    for time in range(1, until + 1):
        _, other = weigh_clashes(
            table, weight, cell_at(table, robot, time - 1), cell_at(table, robot, time), time
        )
        if other != NONE:
            when = time
            break
    weight[robot] = own
    return when, other


@inline
def last_end(table: Timetable) -> int:
    """The time after which nobody moves."""
    last = 0
    for end in table.end:
        last = max(last, end)
    return last


@kernel
def rest_all(table: Timetable, cells: Cells) -> None:
    for robot in range(len(cells)):
        enter(table, robot, cells[robot:], 0, 0)


@kernel
def withdraw_all(table: Timetable) -> None:
    for robot in range(len(table.end)):
        withdraw(table, robot)
