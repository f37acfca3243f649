"""Carrying out one step of PIBT with robots that have to turn first.

A robot that does not face its move turns, and all that were to follow it wait. The step is planned anew after each
turn. It mostly comes out the same, since PIBT prefers the moves that need the fewest turns.
"""

from m2m_env.grid.cells import Cells, Move
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inline, inner
from m2m_env.planners.single_agent.goals import Goals


@inline
def _can_drive(goals: Goals, moves: Ints, robot: int) -> bool:
    return moves[robot] == goals.heading[robot] and goals.wait[robot] <= 0


@inner
def _stop_from(goals: Goals, entering: Ints, moves: Ints, robot: int) -> None:
    """Make a robot, which may be NONE, wait if it was to drive, and likewise each that was to follow."""
    while robot != NONE and _can_drive(goals, moves, robot):
        moves[robot], robot = Move.WAIT.value, int64(entering[goals.position[robot]])


@inner
def wait_for_turns(goals: Goals, targets: Cells, puller: Ints, entering: Ints, moves: Ints) -> None:
    """`puller` has the robot that each is to swap with, or NONE. `entering` is working memory, all NONE, by cell."""
    for robot in range(len(moves)):
        entering[targets[robot]] = robot
    for robot in range(len(moves)):
        if moves[robot] != Move.WAIT and not _can_drive(goals, moves, robot):
            _stop_from(goals, entering, moves, int64(entering[goals.position[robot]]))
            _stop_from(goals, entering, moves, int64(puller[robot]))
            moves[robot] *= goals.wait[robot] <= 0
    for robot in range(len(moves)):
        entering[targets[robot]] = puller[robot] = NONE
