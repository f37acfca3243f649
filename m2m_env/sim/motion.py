"""Moves and collisions."""

from typing import NamedTuple

from m2m_env.core.codes import NONE, Cells, Flags, Ints, Move, ints
from m2m_env.core.compiled import inner
from m2m_env.core.state import State


class Traffic(NamedTuple):
    neighbour: Cells  # (cells, moves)
    target: Cells  # (robots,)
    occupant: Ints  # (cells,) NONE between steps
    arrivals: Ints  # (cells,) 0 between steps


def new_traffic(state: State, neighbour: Cells) -> Traffic:
    return Traffic(neighbour, ints(len(state.robot_cell)), ints(len(neighbour)), ints(len(neighbour), 0))


@inner
def move_robots(state: State, traffic: Traffic, moves: Ints, blocked: Flags) -> None:
    """Robots that would share a cell or swap all wait, and so on down the chain."""
    cell, target = state.robot_cell, traffic.target
    for robot in range(len(cell)):
        ahead = traffic.neighbour[cell[robot], moves[robot]]
        target[robot] = cell[robot] if ahead == NONE or state.robot_wait[robot] > 0 else ahead
        traffic.occupant[cell[robot]] = robot
        traffic.arrivals[target[robot]] += 1

    # A stopped robot still counts at the cell it wanted, so that all who wanted it stop too.
    settled = False
    while not settled:
        settled = True
        for robot in range(len(cell)):
            other = traffic.occupant[target[robot]]
            swaps = other != NONE and target[other] == cell[robot]
            if target[robot] != cell[robot] and (swaps or traffic.arrivals[target[robot]] > 1):
                target[robot] = cell[robot]
                traffic.arrivals[cell[robot]] += 1
                settled = False

    for robot in range(len(cell)):
        blocked[robot] = moves[robot] != Move.WAIT and target[robot] == cell[robot]
        ahead = traffic.neighbour[cell[robot], moves[robot]]
        if ahead != NONE:
            traffic.arrivals[ahead] = 0
        traffic.arrivals[cell[robot]] = 0
        traffic.occupant[cell[robot]] = NONE
        cell[robot] = target[robot]
