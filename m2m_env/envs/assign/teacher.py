"""An allocator's jobs as actions of Assign."""

import numpy as np

from m2m_env.envs.assign.assign_state import FIRST_TASK, KEEP, WAIT, AssignState
from m2m_env.envs.assign.features import CELL_EXTRA
from m2m_env.envs.assign.task_features import TASK_EXTRA
from m2m_env.jit.arrays import NONE, Singles
from m2m_env.state.codes import TASK, Allocation


def action_for(assign: AssignState, wanted: Allocation, obs: dict[str, Singles]) -> tuple[int, bool]:
    """Return the action that leads to the teacher's job and True, or else the cheapest legal action and False.

    No action leads there if another queue slot holds a part of the job, or the learner has already taken another
    task.
    """
    turn, mask = assign.turn[0], assign.mask
    if turn["robot"] == NONE:
        return WAIT, True
    queue_slot, stage = (turn["robot"], turn["place"]), int(turn["stage"])
    job = wanted[queue_slot].tolist()
    if mask[KEEP] and job == assign.round.jobs[queue_slot].tolist():
        return KEEP, True
    if stage == TASK:
        action = WAIT if job[TASK] == NONE else FIRST_TASK + job[TASK]
        if mask[action]:
            return action, True
    elif (
        job[TASK] == turn["task"]
        and (site := assign.site_of[job[stage]].item()) != NONE
        and mask[assign.first_site + site]
    ):
        return assign.first_site + site, True
    first, part, column = (
        (FIRST_TASK, "tasks", TASK_EXTRA) if stage == TASK else (assign.first_site, "cells", CELL_EXTRA)
    )
    extra = obs[part][:, column]
    return first + int(np.where(mask[first : first + len(extra)], extra, np.inf).argmin()), False
