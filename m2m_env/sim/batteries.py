"""Batteries: driving drains them, standing on a charger fills them, and a robot that runs empty is rescued."""

from m2m_env.grid.cells import Move
from m2m_env.jit.arrays import NONE, Flags, Ints, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.events import EventLog, emit
from m2m_env.state.accessors import is_on_charger
from m2m_env.state.events import EventKind
from m2m_env.state.state import State

LOADED_COST = 2
"""The charge that a loaded move takes. An empty one takes 1."""


@inline
def _has_moved(moves: Ints, blocked: Flags, robot: int) -> bool:
    return moves[robot] != Move.WAIT and not blocked[robot]


@inner
def drain_and_charge(state: State, moves: Ints, blocked: Flags) -> None:
    """Account for the moves that were just made. Any `charge_steps` steps in a row add up to one full battery."""
    full, steps, time = int64(state.battery[0]), int64(state.battery[1]), int64(state.time[0])
    charge, gain = state.robot_charge, (time + 1) * full // steps - time * full // steps
    for robot in range(len(charge)):
        if _has_moved(moves, blocked, robot):
            charge[robot] = max(0, charge[robot] - (1 if state.robot_task[robot] == NONE else LOADED_COST))
        elif is_on_charger(state, robot):
            charge[robot] = min(full, charge[robot] + gain)


@inner
def rescue_empty_robots(state: State, moves: Ints, blocked: Flags, steps: int, log: EventLog) -> None:
    """Hold each robot that has just run empty away from a charger. It gets its charge when the hold ends."""
    for robot in range(len(state.robot_charge)):
        if state.robot_charge[robot] == 0 and not is_on_charger(state, robot):
            if _has_moved(moves, blocked, robot):
                state.robot_wait[robot] = held = max(int64(state.robot_wait[robot]), steps)
                emit(log, EventKind.RAN_EMPTY, state.time[0], NONE, robot, state.robot_cell[robot], held)
            elif state.robot_wait[robot] == 0:
                state.robot_charge[robot] = state.battery[0] // 5
