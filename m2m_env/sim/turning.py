"""Turning: a robot drives only the way that it faces, and any other move turns it a quarter."""

from m2m_env.grid.cells import Move
from m2m_env.grid.headings import turned_towards
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import inner
from m2m_env.sim.events import EventLog, emit
from m2m_env.state.events import EventKind
from m2m_env.state.state import State


@inner
def turn_robots(state: State, moves: Ints, driving: Ints) -> None:
    """Make the turns. `driving` gets the moves, with a wait in place of each that was a turn."""
    heading = state.robot_heading
    for robot in range(len(heading)):
        move = driving[robot] = moves[robot]
        if move != Move.WAIT and move != heading[robot] and state.robot_wait[robot] == 0:
            heading[robot], driving[robot] = turned_towards(heading[robot], move), Move.WAIT.value


@inner
def hold_turning_robots(state: State, moves: Ints, driving: Ints, log: EventLog) -> None:
    """Hold each robot that has just begun a turn for the rest of it."""
    rest = state.turn_time[0] - 1
    for robot in range(len(moves) if rest else 0):
        if moves[robot] != driving[robot]:
            if state.robot_wait[robot] == 0:
                emit(log, EventKind.TURNING, state.time[0], NONE, robot, state.robot_cell[robot], rest)
            state.robot_wait[robot] = max(state.robot_wait[robot], rest)
