"""The order of the turns in Assign, and the stages of a turn: task, start, destination.

A stage with only one legal choice is taken without asking.
"""

from m2m_env.allocation.between_jobs.charging import is_off_duty
from m2m_env.allocation.job_index import only_end
from m2m_env.envs.assign.assign_state import (
    FIRST_TASK,
    KEEP,
    WAIT,
    AssignState,
    QueueSlot,
    end_of,
    find_tasks,
    mark_destinations,
    mark_starts,
    refresh,
)
from m2m_env.jit.arrays import NONE, int64
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.sim.claims import claim_slot, needs_slot
from m2m_env.sim.destinations import has_fixed_destination
from m2m_env.sim.jobs import close_gaps, holds_cell, set_job
from m2m_env.state.accessors import is_carried, starts_in_storage
from m2m_env.state.codes import DESTINATION, START, TASK


@inner
def _next_queue_slot(assign: AssignState) -> tuple[int, int]:
    """The robot and place whose turn is next.

    All first places go before all second ones. Within a place, carriers go first, since each must keep some
    destination, and then any robot that has just lost its job.
    """
    state, jobs, queue_slots = assign.round.job_index.state, assign.round.jobs, assign.queue_slots
    for place in range(assign.queue):
        best, most = NONE, 0
        for robot in range(len(jobs)):
            if queue_slots[robot, place] != QueueSlot.DONE and (
                place == 0 or jobs[robot, place - 1, TASK] != NONE
            ):
                rank = queue_slots[robot, place] + 2 * is_carried(state, robot, place)
                if rank > most:
                    best, most = robot, rank
        if best != NONE:
            return best, place
    return NONE, 0


@inner
def _start_turn(assign: AssignState, robot: int, place: int) -> int:
    """Make it this queue slot's turn. Returns how many tasks it could take."""
    turn = assign.turn[0]
    refresh(assign)
    turn["robot"], turn["place"], turn["stage"], turn["task"], turn["start"] = robot, place, TASK, NONE, NONE
    turn["origin"], turn["ready"] = end_of(assign, robot, place)
    job_index, job = assign.round.job_index, assign.round.jobs[robot, place]
    if job[TASK] != NONE and needs_slot(job_index.state, job[TASK]):
        claim_slot(job_index.state, job_index.claims, job[TASK], job[DESTINATION], -1)
        turn["is_stale"] = True
    assign.mask[:] = 0
    return find_tasks(assign)


@inner
def _offer_turn(assign: AssignState, robot: int, place: int) -> bool:
    """Start a turn and fill its action mask. Returns False if it has no choice to make."""
    state, turn, job = assign.round.job_index.state, assign.turn[0], assign.round.jobs[robot, place]
    tasks, mask = _start_turn(assign, robot, place), assign.mask
    mask[KEEP] = job[TASK] != NONE
    if is_carried(state, robot, place):
        turn["stage"], turn["task"], turn["start"] = DESTINATION, job[TASK], job[START]
        return not has_fixed_destination(state, job[TASK]) and mark_destinations(assign, job[TASK]) > 1
    mask[WAIT] = 1
    for task in range(len(assign.best_start)):
        mask[FIRST_TASK + task] = assign.best_start[task] != NONE
    return tasks > 0 or job[TASK] != NONE


@inner
def _next_turn(assign: AssignState) -> int:
    """Start the next turn that has a choice. Returns its robot, or NONE."""
    while True:
        robot, place = _next_queue_slot(assign)
        if robot == NONE:
            assign.turn[0]["robot"] = NONE
            return NONE
        if _offer_turn(assign, robot, place):
            return robot
        assign.queue_slots[robot, place] = QueueSlot.DONE.value


@kernel
def begin_turns(assign: AssignState) -> int:
    """Begin a step's turns from the jobs in force. Returns the robot whose turn is first, or NONE."""
    state, jobs, turn = assign.round.job_index.state, assign.round.jobs, assign.turn[0]
    copy_all(jobs, state.allocation)
    turn["is_stale"], turn["knows_empty"] = True, False
    turn["revising"] = assign.revise_every > 0 and state.time[0] % max(1, assign.revise_every) == 0
    for robot in range(len(jobs)):
        for place in range(jobs.shape[1]):
            is_due = place < assign.queue and (turn["revising"] or jobs[robot, place, TASK] == NONE)
            is_due &= is_carried(state, robot, place) or not is_off_duty(assign.round.charging, robot)
            assign.queue_slots[robot, place] = QueueSlot.DUE.value if is_due else QueueSlot.DONE.value
    return _next_turn(assign)


@kernel
def show_no_turn(assign: AssignState) -> None:
    """Set up the last observation of an episode that ends with no turn due: the first robot's, which can only wait."""
    _start_turn(assign, 0, 0)
    assign.turn[0]["robot"], assign.mask[WAIT] = NONE, 1


@inner
def _put_job(assign: AssignState, destination: int) -> None:
    """Give the chosen job to the deciding robot, and displace any job that held its task or cells.

    A carrier that loses its destination gets the deciding robot's old one. Any other job is dropped.
    """
    state, jobs, turn = assign.round.job_index.state, assign.round.jobs, assign.turn[0]
    task, start, job = turn["task"], turn["start"], jobs[turn["robot"], turn["place"]]
    own, places = turn["robot"] * jobs.shape[1] + turn["place"], jobs.shape[1]
    takes_start = holds_cell(state, task, start) and not is_carried(state, turn["robot"], turn["place"])
    holders = (
        int64(assign.task_holder[task]),
        int64(assign.cell_holder[0, start]) if takes_start else NONE,
        int64(assign.cell_holder[1, destination]) if holds_cell(state, task, destination) else NONE,
    )
    for holder in holders:
        if NONE != holder != own:
            robot, place = divmod(holder, places)
            assign.queue_slots[robot, place] = QueueSlot.DISPLACED.value
            if is_carried(state, robot, place):
                jobs[robot, 0, DESTINATION] = job[DESTINATION]
            else:
                jobs[robot, place, TASK] = NONE
    set_job(job, task, start, destination)
    for holder in holders:
        if holder != NONE:
            close_gaps(jobs[holder // places])
    turn["is_stale"] = True


@inner
def _only_site(assign: AssignState) -> int:
    site = 0
    while not assign.mask[assign.first_site + site]:
        site += 1
    return int64(assign.sites[site])


@inner
def _choose_part(assign: AssignState, choice: int) -> bool:
    """Take a task or a cell as the choice of this stage. Returns whether the job is now complete."""
    state, turn = assign.round.job_index.state, assign.turn[0]
    if turn["stage"] == TASK:
        turn["task"], turn["stage"], choice = choice, START, int64(state.task_start[choice])
        if starts_in_storage(state, turn["task"]):
            assign.mask[:] = 0
            if mark_starts(assign, turn["task"]) > 1:
                return False
            choice = _only_site(assign)
    if turn["stage"] == START:
        turn["start"], turn["stage"], choice = (
            choice,
            DESTINATION,
            only_end(assign.round.job_index, turn["task"]),
        )
        if choice == NONE:
            assign.mask[:] = 0
            if mark_destinations(assign, turn["task"]) > 1:
                return False
            choice = _only_site(assign)
    _put_job(assign, choice)
    return True


@kernel
def apply_action(assign: AssignState, action: int) -> int:
    """Apply an action, and return the robot that decides next, or NONE. A masked action leaves the job as it was."""
    turn, jobs = assign.turn[0], assign.round.jobs
    robot, place, is_legal = turn["robot"], turn["place"], assign.mask[action] != 0
    if is_legal and action >= FIRST_TASK:
        choice = (
            action - FIRST_TASK
            if action < assign.first_site
            else int64(assign.sites[action - assign.first_site])
        )
        if not _choose_part(assign, choice):
            return robot
    elif is_legal and action == WAIT and jobs[robot, place, TASK] != NONE:
        jobs[robot, place:] = NONE
        turn["is_stale"] = True
    assign.queue_slots[robot, place] = QueueSlot.DONE.value
    return _next_turn(assign)
