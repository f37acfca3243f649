"""The reservation table: every robot's path, indexed by cell and time."""

from typing import NamedTuple

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Ints, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel


class ReservationTable(NamedTuple):
    """Each path runs from time 0 to its `end`; after that its robot rests on the last cell."""

    path: Cells  # (paths, horizon + 1)
    end: Ints  # (paths,) the time of each path's last step, or NONE if it is not reserved
    cost: Ints  # (paths,)
    first: (
        Ints  # (cells, horizon + 2) the head of a list of paths by cell and time; the last column is for rest
    )
    following: Ints  # (paths, horizon + 2) the next path in the same list
    resting: Ints  # (1,) how many paths end before the horizon; only those are listed as at rest


def new_reservation_table(paths: int, horizon: int, cells: int) -> ReservationTable:
    return ReservationTable(
        ints((paths, horizon + 1)),
        ints(paths),
        ints(paths, 0),
        ints((cells, horizon + 2)),
        ints((paths, horizon + 2)),
        ints(1, 0),
    )


@inline
def horizon_of(table: ReservationTable) -> int:
    return table.path.shape[1] - 1


@inline
def cell_at(table: ReservationTable, robot: int, time: int) -> int:
    return table.path[unsigned(robot), unsigned(min(time, table.end[unsigned(robot)]))]


@inline
def _link(first: Ints, following: Ints, robot: int, column: int, cell: int) -> None:
    following[unsigned(robot), unsigned(column)] = first[unsigned(cell), unsigned(column)]
    first[unsigned(cell), unsigned(column)] = robot


@inline
def _unlink(first: Ints, following: Ints, robot: int, column: int, cell: int) -> None:
    other, behind = first[unsigned(cell), unsigned(column)], following[unsigned(robot), unsigned(column)]
    if other == robot:
        first[unsigned(cell), unsigned(column)] = behind
        return
    while following[other, column] != robot:
        other = following[other, column]
    following[other, column] = behind


@inner
def release_path(table: ReservationTable, robot: int) -> None:
    """Remove a robot's path from the table."""
    end, path, first, following = table.end[robot], table.path[robot], table.first, table.following
    if end != NONE:
        for time in range(end + 1):
            _unlink(first, following, robot, time, path[time])
        if end < len(path) - 1:
            _unlink(first, following, robot, len(path), path[end])
            table.resting[0] -= 1
        table.end[robot] = NONE


@inner
def reserve_path(table: ReservationTable, robot: int, path: Cells, end: int, cost: int) -> None:
    """Replace a robot's path in the table."""
    release_path(table, robot)
    kept, first, following = table.path[robot], table.first, table.following
    for time in range(end + 1):
        kept[time] = path[time]
        _link(first, following, robot, time, path[time])
    if end < len(kept) - 1:
        _link(first, following, robot, len(kept), path[end])
        table.resting[0] += 1
    table.end[robot], table.cost[robot] = end, cost


@inline
def weigh_conflicts(
    table: ReservationTable, weight: Ints, source: int, cell: int, time: int
) -> tuple[int, int]:
    """The summed weight of the paths that a step from `source` to `cell` at `time` runs into, and one of them."""
    first, following, path, end = table.first, table.following, table.path, table.end
    total, found, now, rest = 0, NONE, unsigned(time), unsigned(path.shape[1])
    other = first[unsigned(cell), now]
    while other != NONE:
        if weight[unsigned(other)]:
            total, found = total + weight[unsigned(other)], other
        other = following[unsigned(other), now]
    other = first[unsigned(cell), rest] if table.resting[0] else NONE
    while other != NONE:
        if weight[unsigned(other)] and end[unsigned(other)] < time:
            total, found = total + weight[unsigned(other)], other
        other = following[unsigned(other), rest]
    other = first[unsigned(source), now] if source != cell else NONE
    while other != NONE:
        if weight[unsigned(other)] and path[unsigned(other), unsigned(time - 1)] == cell:
            total, found = total + weight[unsigned(other)], other
        other = following[unsigned(other), now]
    return total, found


@inner
def first_conflict(table: ReservationTable, weight: Ints, robot: int, until: int) -> tuple[int, int]:
    """The time of a robot's first conflict with a path that has weight, and whose path that is; or NONE twice."""
    own, weight[robot] = weight[robot], 0
    when = other = NONE
    path, end = table.path[robot], table.end[robot]
    source = path[0]
    for time in range(1, until + 1):
        cell = path[unsigned(min(time, end))]
        _, other = weigh_conflicts(table, weight, source, cell, time)
        if other != NONE:
            when = time
            break
        source = cell
    weight[robot] = own
    return when, other


@inline
def last_end(table: ReservationTable) -> int:
    """The time after which nobody moves."""
    last = 0
    for end in table.end:
        last = max(last, end)
    return last


@kernel
def rest_all(table: ReservationTable, cells: Cells) -> None:
    for robot in range(len(cells)):
        reserve_path(table, robot, cells[robot:], 0, 0)


@kernel
def release_all_paths(table: ReservationTable) -> None:
    for robot in range(len(table.end)):
        release_path(table, robot)
