"""The features of Assign that say how well other robots could do a task. All times are in steps from now."""

from m2m_env.envs.assign.assign_state import AssignState, QueueSlot, end_of
from m2m_env.envs.dispatch.candidates import follow_on
from m2m_env.grid.graph import distance, holds_all, row_of
from m2m_env.jit.arrays import NONE, int64, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import is_demand
from m2m_env.state.codes import START, TASK


@inline
def own_queue_slot(assign: AssignState) -> int:
    return max(assign.turn[0]["robot"], 0) * assign.queue_slots.shape[1] + assign.turn[0]["place"]


@inner
def list_spare_robots(assign: AssignState) -> int:
    """Put the other robots that have no job, and are still to decide, in `assign.spare`. Returns their number."""
    jobs, count = assign.round.jobs, 0
    for robot in range(len(jobs)):
        if jobs[robot, 0, TASK] == NONE and assign.queue_slots[robot, 0] != QueueSlot.DONE:
            assign.spare[count] = robot
            count += robot != assign.turn[0]["robot"]
    return count


@inner
def is_needed(assign: AssignState, spare: int) -> bool:
    """Whether a task would be left without a robot in this step, if the deciding one waited."""
    own, unheld = own_queue_slot(assign), 0
    for task in range(len(assign.best_start)):
        holder = assign.task_holder[task]
        is_legal = (assign.best_start[task] != NONE) & is_demand(assign.round.job_index.state, task)
        unheld += is_legal & ((holder == NONE) | (holder == own))
    return assign.turn[0]["place"] == 0 and unheld > spare


@inner
def earliest_competitors(assign: AssignState, spare: int, start: int) -> tuple[int, int]:
    """When the first other robot could be at `start` after its own jobs, and when the first spare robot could."""
    graph, ends, own = assign.round.job_index.graph, assign.ends, assign.turn[0]["robot"]
    of_all = of_spare = 1 << 30
    if not holds_all(graph):
        # On a large floor, only the cells of robots are worth a row.
        for robot in range(len(ends)):
            time = ends[robot, 1] + distance(graph, start, ends[robot, 0])
            of_all = min(of_all, time + ((robot == own) << 30))
        for robot in assign.spare[:spare]:
            of_spare = min(of_spare, ends[robot, 1] + distance(graph, start, ends[robot, 0]))
        return of_all, of_spare
    steps = graph.table[row_of(graph, start)]
    for robot in range(len(ends)):
        of_all = min(of_all, ends[robot, 1] + steps[unsigned(ends[robot, 0])] + ((robot == own) << 30))
    for robot in assign.spare[:spare]:
        of_spare = min(of_spare, ends[robot, 1] + steps[unsigned(ends[robot, 0])])
    return of_all, of_spare


@inner
def holder_prospects(assign: AssignState, holder: int) -> tuple[int, int, int]:
    """Three figures for the robot that holds a task.

    They are when it will reach the task's start, how many more steps it would need to the deciding robot's start, and
    how many more to the nearest free start.
    """
    graph, jobs, turn = assign.round.job_index.graph, assign.round.jobs, assign.turn[0]
    robot, place = divmod(int64(holder), assign.queue_slots.shape[1])
    (cell, time), own = end_of(assign, robot, place), jobs[max(turn["robot"], 0), turn["place"]]
    steps = distance(graph, cell, jobs[robot, place, START])
    swapped = steps if own[TASK] == NONE else distance(graph, cell, own[START])
    return time + steps, swapped - steps, follow_on(assign.round.shortlist, cell) - steps
