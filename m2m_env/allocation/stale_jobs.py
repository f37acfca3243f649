"""Cleaning up an observation from another simulator, which may still list jobs that are no longer legal."""

import numpy as np

from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.decorators import kernel
from m2m_env.sim.claims import Claims, new_claims
from m2m_env.sim.destinations import is_destination
from m2m_env.sim.jobs import claim, drop_illegal_jobs, holds_cell, legal_destinations
from m2m_env.state.codes import DESTINATION
from m2m_env.state.state import State


def drop_stale_jobs(state: State, floor: Floor) -> None:
    """Remove from a state the jobs that our rules would reject. An observation of our own envs has none.

    A carried job cannot be dropped. If its destination is taken, it gets the nearest open one, if there is one.
    """
    claims, marks = new_claims(state), np.zeros(state.allocation.shape[:2], np.int32)
    if _drop_unless_stranded(state, claims, marks):
        for robot in np.flatnonzero(marks[:, 0]).tolist():
            _redirect(state, floor, claims, robot)
        drop_illegal_jobs(state, claims, state.allocation, marks)


@kernel
def _drop_unless_stranded(state: State, claims: Claims, marks: Ints) -> int:
    """Mark and count the carriers that cannot end their job, or if there are none, drop the illegal jobs.

    The other carriers claim their destinations.
    """
    count = 0
    for robot in range(len(marks)):
        task, job = state.robot_task[robot], state.allocation[robot, 0]
        if task != NONE:
            is_taken = claims.destination[job[DESTINATION]] > 0 and holds_cell(state, task, job[DESTINATION])
            if is_taken or not is_destination(state, task, job[DESTINATION]):
                marks[robot, 0], count = 1, count + 1
            else:
                claim(state, claims, job, True)
    if count == 0:
        drop_illegal_jobs(state, claims, state.allocation, marks)
    return count


def _redirect(state: State, floor: Floor, claims: Claims, robot: int) -> None:
    if len(cells := legal_destinations(state, claims, state.robot_task.item(robot))):
        nearest = cells[floor.distance(cells, state.robot_cell[robot]).argmin()]
        state.allocation[robot, 0, DESTINATION] = nearest
        claims.destination[nearest] += 1
