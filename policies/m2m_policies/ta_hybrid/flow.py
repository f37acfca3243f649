"""Legs for a group of free robots, by minimum-cost flow through space and time.

Each robot supplies one unit, and each of their sequences absorbs one at its next start. So any robot may take over any
of the sequences. The first nodes are those of the sequences. Then each cell at each time has two, in and out.
"""

from typing import NamedTuple

from m2m_env.grid.cells import N_MOVES, Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Ints, int64, ints
from m2m_env.jit.decorators import inner
from m2m_env.planners.single_agent.reservation_table import weigh_conflicts
from m2m_env.planners.single_agent.space_time import HARD
from m2m_policies.classic.token import Token
from m2m_policies.common.network import (
    Network,
    add_arc,
    clear,
    clear_node,
    follow_unit,
    new_network,
    send_unit,
)

TOO_LARGE = -2
_MOST_NODES = 1 << 20


class Group(NamedTuple):
    """A row is a robot of the group, and the sequence that it has now."""

    task: Ints  # (robots,) the front of the sequence
    earliest: Ints  # (robots,) steps to the first time at which it may be picked up
    latest: Ints  # (robots,) steps to the last such time
    is_held: Ints  # (robots,) whether no unit may leave its start from `earliest` on
    leg: Cells  # (robots, steps + 1) what the flow gives the robot
    end: Ints  # (robots,)
    taken: Ints  # (robots,) the row whose sequence it reaches
    network: Network
    cell: Cells  # (nodes,) the cell of each in node
    node: Ints  # (cells,) each cell's latest in node
    row: Ints  # (cells,) whose start it is, or NONE
    in_time: Ints  # (cells,) the last step from which some start can still be reached


def new_group(token: Token) -> Group:
    robots, cells, steps = len(token.home), len(token.marked), token.kept.shape[1] // 2
    nodes = min(_MOST_NODES, robots + 2 * cells * (steps + 1))
    return Group(
        ints(robots),
        ints(robots),
        ints(robots),
        ints(robots),
        ints((robots, steps + 1)),
        ints(robots),
        ints(robots),
        new_network(nodes, (N_MOVES + 2) * nodes // 2),
        ints(nodes),
        ints(cells),
        ints(cells),
        ints(cells),
    )


@inner
def _index_cells(token: Token, group: Group, size: int) -> None:
    graph = token.task_table.graph
    group.node[:], group.row[:], group.in_time[:] = NONE, NONE, NONE
    for row in range(size):
        start = token.task_table.tasks[group.task[row]]["start"]
        group.row[start] = row
        for cell in range(len(group.row)):
            group.in_time[cell] = max(group.in_time[cell], group.latest[row] - distance(graph, cell, start))


@inner
def _add_place(group: Group, node: int, cell: int) -> int:
    """Add a cell at one time, as two nodes between which only one unit can pass. Returns the next free node."""
    clear_node(group.network, node)
    clear_node(group.network, node + 1)
    add_arc(group.network, node, node + 1, 1, 0)
    group.cell[node], group.node[cell] = cell, node
    return node + 2


@inner
def _build(token: Token, group: Group, team: Ints) -> bool:
    """Add each cell and time that a robot can reach, and from which it can reach a start.

    False if they are too many.
    """
    network, search, used = group.network, token.search, len(team)
    clear(network, used)
    for row in range(len(team)):
        network.nodes[row]["room"] = 1
        used = _add_place(group, used, int64(token.task_table.cell[team[row]]))
    first, time = len(team), 0
    while first < used:
        last = used
        for node in range(first, last, 2):
            here = group.cell[node]
            row, moves = group.row[here], N_MOVES
            if row != NONE and group.earliest[row] <= time <= group.latest[row]:
                add_arc(network, node + 1, row, 1, 0)
                moves = 1 if group.is_held[row] else moves
            if used + 2 * N_MOVES > len(network.nodes):
                return False
            for cell in search.graph.neighbour[here, :moves]:
                if cell == NONE or time >= group.in_time[cell]:
                    continue
                if weigh_conflicts(search.table, search.weight, here, cell, time + 1)[0] < HARD:
                    if group.node[cell] < last:
                        used = _add_place(group, used, int64(cell))
                    add_arc(network, node + 1, group.node[cell], 1, 1)
        first, time = last, time + 1
    return True


@inner
def _read_leg(group: Group, size: int, row: int) -> None:
    node, time = size + 2 * row, 0
    while node >= size:
        group.leg[row, time], time = group.cell[node], time + 1
        node = follow_unit(group.network, follow_unit(group.network, node))
    group.end[row], group.taken[row] = time - 1, node


@inner
def _undo_swaps(group: Group, size: int) -> None:
    """Two robots that would swap cells wait instead, and each goes on along the other's leg."""
    leg, end, taken = group.leg, group.end, group.taken
    for time in range(1, leg.shape[1]):
        for one in range(size):
            for other in range(one if time <= end[one] else 0):
                swaps = leg[one, time] == leg[other, time - 1] and leg[other, time] == leg[one, time - 1]
                if swaps and time <= end[other]:
                    for later in range(time, max(end[one], end[other]) + 1):
                        leg[one, later], leg[other, later] = leg[other, later], leg[one, later]
                    end[one], end[other], taken[one], taken[other] = (
                        end[other],
                        end[one],
                        taken[other],
                        taken[one],
                    )


@inner
def find_legs(token: Token, group: Group, team: Ints) -> int:
    """Fill in `leg`, `end` and `taken`, and return NONE. Or return a row whose sequence is left out, or TOO_LARGE."""
    size = len(team)
    _index_cells(token, group, size)
    for robot in team:
        token.search.weight[robot] = 0
    fits = _build(token, group, team)
    token.search.weight[:] = HARD
    if not fits:
        return TOO_LARGE
    for row in range(size):
        send_unit(group.network, size + 2 * row)
    for row in range(size):
        if group.network.nodes[row]["room"]:
            return row
    for row in range(size):
        _read_leg(group, size, row)
    _undo_swaps(group, size)
    return NONE
