"""The order of the turns in Assign, and the stages of one. A stage that leaves no choice is taken at once."""

from m2m_env.envs.assign.assign_state import (
    FIRST_TASK,
    KEEP,
    WAIT,
    Ballot,
    Seat,
    end_of,
    find_tasks,
    is_carried,
    mark_destinations,
    mark_starts,
    take_stock,
)
from m2m_env.jit.arrays import NONE
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.sim.jobs import close_gaps, holds_cell, set_job
from m2m_env.state.codes import DESTINATION, START, TASK, TaskKind


@inner
def _next_seat(ballot: Ballot) -> tuple[int, int]:
    """Place by place: carriers first, since each must keep some destination, and then whoever was just robbed."""
    state, jobs, seats = ballot.round.market.state, ballot.round.jobs, ballot.seats
    for place in range(ballot.queue):
        best, most = NONE, 0
        for robot in range(len(jobs)):
            if seats[robot, place] != Seat.DONE and (place == 0 or jobs[robot, place - 1, TASK] != NONE):
                rank = seats[robot, place] + 2 * is_carried(state, robot, place)
                if rank > most:
                    best, most = robot, rank
        if best != NONE:
            return best, place
    return NONE, 0


@inner
def _take_seat(ballot: Ballot, robot: int, place: int) -> int:
    """Returns how many tasks the seat could take, were it free to."""
    turn = ballot.turn[0]
    take_stock(ballot)
    turn["robot"], turn["place"], turn["stage"], turn["task"], turn["start"] = robot, place, TASK, NONE, NONE
    turn["origin"], turn["ready"] = end_of(ballot, robot, place)
    ballot.mask[:] = 0
    return find_tasks(ballot)


@inner
def _offer_turn(ballot: Ballot, robot: int, place: int) -> bool:
    """Fill the mask. False if the seat has no choice."""
    state, turn, job = ballot.round.market.state, ballot.turn[0], ballot.round.jobs[robot, place]
    tasks, mask = _take_seat(ballot, robot, place), ballot.mask
    mask[KEEP] = job[TASK] != NONE
    if is_carried(state, robot, place):
        turn["stage"], turn["task"], turn["start"] = DESTINATION, job[TASK], job[START]
        return state.task_kind[job[TASK]] != TaskKind.TRANSFER and mark_destinations(ballot, job[TASK]) > 1
    mask[WAIT] = 1
    for task in range(len(ballot.best_start)):
        mask[FIRST_TASK + task] = ballot.best_start[task] != NONE
    return tasks > 0 or job[TASK] != NONE


@inner
def _call_next(ballot: Ballot) -> int:
    while True:
        robot, place = _next_seat(ballot)
        if robot == NONE:
            ballot.turn[0]["robot"] = NONE
            return NONE
        if _offer_turn(ballot, robot, place):
            return robot
        ballot.seats[robot, place] = Seat.DONE.value


@kernel
def open_ballot(ballot: Ballot) -> int:
    """Start from the jobs in force. Returns the robot whose turn it is, or NONE."""
    state, jobs, turn = ballot.round.market.state, ballot.round.jobs, ballot.turn[0]
    copy_all(jobs, state.allocation)
    turn["is_stale"], turn["knows_room"] = True, False
    turn["revising"] = ballot.revise_every > 0 and state.time[0] % max(1, ballot.revise_every) == 0
    for robot in range(len(jobs)):
        for place in range(jobs.shape[1]):
            is_due = place < ballot.queue and (turn["revising"] or jobs[robot, place, TASK] == NONE)
            ballot.seats[robot, place] = Seat.DUE.value if is_due else Seat.DONE.value
    return _call_next(ballot)


@kernel
def show_no_turn(ballot: Ballot) -> None:
    """An episode may end when no seat is due. Its last observation is then the first robot's, which can only wait."""
    _take_seat(ballot, 0, 0)
    ballot.turn[0]["robot"], ballot.mask[WAIT] = NONE, 1


@inner
def _put_job(ballot: Ballot, destination: int) -> None:
    """A carrier that loses its destination gets the taker's old one. Any other job that loses a part is dropped."""
    state, jobs, turn = ballot.round.market.state, ballot.round.jobs, ballot.turn[0]
    task, start, job = turn["task"], turn["start"], jobs[turn["robot"], turn["place"]]
    own, places = turn["robot"] * jobs.shape[1] + turn["place"], jobs.shape[1]
    takes_start = holds_cell(state, task, start) and not is_carried(state, turn["robot"], turn["place"])
    holders = (
        ballot.task_holder[task] + 0,
        ballot.cell_holder[0, start] + 0 if takes_start else NONE,
        ballot.cell_holder[1, destination] + 0 if holds_cell(state, task, destination) else NONE,
    )
    for holder in holders:
        if NONE != holder != own:
            robot, place = divmod(holder, places)
            ballot.seats[robot, place] = Seat.ROBBED.value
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
def _only_site(ballot: Ballot) -> int:
    site = 0
    while not ballot.mask[ballot.first_site + site]:
        site += 1
    return ballot.sites[site] + 0


@inner
def _go_on_from(ballot: Ballot, choice: int) -> bool:
    """Take a task or a cell. Returns whether the job is now whole."""
    state, turn = ballot.round.market.state, ballot.turn[0]
    if turn["stage"] == TASK:
        turn["task"], turn["stage"], choice = choice, START, state.task_start[choice] + 0
        if state.task_kind[turn["task"]] == TaskKind.OUTBOUND:
            ballot.mask[:] = 0
            if mark_starts(ballot, turn["task"]) > 1:
                return False
            choice = _only_site(ballot)
    if turn["stage"] == START:
        turn["start"], turn["stage"], choice = choice, DESTINATION, state.task_destination[turn["task"]] + 0
        if state.task_kind[turn["task"]] != TaskKind.TRANSFER:
            ballot.mask[:] = 0
            if mark_destinations(ballot, turn["task"]) > 1:
                return False
            choice = _only_site(ballot)
    _put_job(ballot, choice)
    return True


@kernel
def say(ballot: Ballot, action: int) -> int:
    """Returns the robot whose turn it is next, or NONE. An action that is masked out leaves the seat as it was."""
    turn, jobs = ballot.turn[0], ballot.round.jobs
    robot, place, is_legal = turn["robot"], turn["place"], ballot.mask[action] != 0
    if is_legal and action >= FIRST_TASK:
        choice = (
            action - FIRST_TASK
            if action < ballot.first_site
            else ballot.sites[action - ballot.first_site] + 0
        )
        if not _go_on_from(ballot, choice):
            return robot
    elif is_legal and action == WAIT and jobs[robot, place, TASK] != NONE:
        jobs[robot, place:] = NONE
        turn["is_stale"] = True
    ballot.seats[robot, place] = Seat.DONE.value
    return _call_next(ballot)
