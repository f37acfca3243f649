"""Cleaning up an observation from another simulator, which may still list jobs that are no longer legal."""

import numpy as np

from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags
from m2m_env.jit.decorators import kernel
from m2m_env.sim.destinations import is_destination
from m2m_env.sim.jobs import Claims, claim, drop_illegal_jobs, holds_cell, legal_destinations, new_claims
from m2m_env.state.codes import DESTINATION
from m2m_env.state.state import State


def drop_stale_jobs(state: State, floor: Floor) -> None:
    """Remove from a state the jobs that our rules would reject. An observation of our own envs has none.

    A carried job cannot be dropped. If its destination is taken, it gets the nearest open one, if there is one.
    """
    claims, is_stranded = new_claims(state), np.zeros(len(state.robot_cell), bool)
    if _find_stranded(state, claims, is_stranded):
        for robot in np.flatnonzero(is_stranded).tolist():
            _redirect(state, floor, claims, robot)
    drop_illegal_jobs(state, claims, state.allocation, np.empty(state.allocation.shape[:2], np.int32))


@kernel
def _find_stranded(state: State, claims: Claims, is_stranded: Flags) -> int:
    """Mark and count the carriers that cannot end their job. The others claim their destinations."""
    count = 0
    for robot in range(len(is_stranded)):
        task, job = state.robot_task[robot], state.allocation[robot, 0]
        if task != NONE:
            is_taken = claims.destination[job[DESTINATION]] > 0 and holds_cell(state, task, job[DESTINATION])
            if is_taken or not is_destination(state, task, job[DESTINATION]):
                is_stranded[robot], count = True, count + 1
            else:
                claim(state, claims, job, True)
    return count


def _redirect(state: State, floor: Floor, claims: Claims, robot: int) -> None:
    if len(cells := legal_destinations(state, claims, state.robot_task.item(robot))):
        nearest = cells[floor.distance(cells, state.robot_cell[robot]).argmin()]
        state.allocation[robot, 0, DESTINATION] = nearest
        claims.destination[nearest] += 1
