"""Moves and collisions."""

from typing import NamedTuple

from m2m_env.grid.cells import Cells, Move
from m2m_env.jit.arrays import NONE, Flags, Ints, ints, unsigned
from m2m_env.jit.decorators import inner
from m2m_env.state.state import State


class Traffic(NamedTuple):
    neighbour: Cells  # (cells, moves)
    wanted: Cells  # (robots,)
    target: Cells  # (robots,)
    occupant: Ints  # (cells,) NONE between steps
    arrivals: Ints  # (cells,) 0 between steps
    driving: Ints  # (robots,) under turning, the moves that are no turns


def new_traffic(state: State, neighbour: Cells) -> Traffic:
    robots = len(state.robot_cell)
    return Traffic(
        neighbour, ints(robots), ints(robots), ints(len(neighbour)), ints(len(neighbour), 0), ints(robots)
    )


@inner
def move_robots(state: State, traffic: Traffic, moves: Ints, blocked: Flags) -> None:
    """Make the moves. Robots that would share a cell or swap cells all wait, as does any robot that they then block."""
    cells, targets, wanted, occupant, arrivals = (
        state.robot_cell,
        traffic.target,
        traffic.wanted,
        traffic.occupant,
        traffic.arrivals,
    )
    neighbour, wait = traffic.neighbour, state.robot_wait
    for robot in range(len(cells)):
        cell = cells[robot]
        ahead = neighbour[unsigned(cell), unsigned(moves[robot])]
        targets[robot] = wanted[robot] = cell if (ahead == NONE) | (wait[robot] > 0) else ahead
        occupant[unsigned(cell)] = robot
        arrivals[unsigned(targets[robot])] += 1

    # A stopped robot still counts at the cell it wanted, so that all who wanted it stop too.
    settled = False
    while not settled:
        settled = True
        for robot in range(len(cells)):
            cell, target = cells[robot], targets[robot]
            other = occupant[unsigned(target)]
            swaps = (other != NONE) & (targets[other] == cell)
            if (target != cell) & (swaps | (arrivals[unsigned(target)] > 1)):
                targets[robot] = cell
                arrivals[unsigned(cell)] += 1
                settled = False

    for robot in range(len(cells)):
        cell = cells[robot]
        blocked[robot] = (moves[robot] != Move.WAIT) & (targets[robot] == cell)
        arrivals[unsigned(wanted[robot])] = arrivals[unsigned(cell)] = 0
        occupant[unsigned(cell)], cells[robot] = NONE, targets[robot]
