"""The part of a warehouse that a built-in allocator is shown: the demand, and the robots that are there for it."""

from typing import NamedTuple

from m2m_env.allocation.between_jobs.charging import Charging, is_off_duty
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.sim.jobs import close_gaps
from m2m_env.state.accessors import is_demand, is_relocation
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State, with_robots


class OnDuty(NamedTuple):
    state: State
    robots: Ints  # the numbers that its robots have in the whole fleet
    relocations: int  # the jobs of that kind that it leaves out


@inner
def count_spare_robots(state: State, charging: Charging, jobs: Allocation) -> int:
    """The robots on duty that do not work on a task of the demand, less the tasks that no robot works on."""
    spare = 0
    for task in range(len(state.task_kind)):
        spare -= is_demand(state, task)
    for robot in range(len(jobs)):
        spare += jobs[robot, 0, TASK] != NONE or not is_off_duty(charging, robot)
    return spare


@kernel
def _list_robots(state: State, charging: Charging, hides_relocations: bool, robots: Ints) -> int:
    count = 0
    for robot, carried in enumerate(state.robot_task):
        is_hidden = hides_relocations and is_relocation(state, carried)
        robots[count] = robot
        count += not (is_off_duty(charging, robot) if carried == NONE else is_hidden)
    return count


@kernel
def _hide_relocations(state: State) -> int:
    jobs, count = state.allocation, 0
    for robot in range(len(jobs)):
        for place in range(jobs.shape[1] - 1, -1, -1):
            if is_relocation(state, jobs[robot, place, TASK]):
                jobs[robot, place, TASK], count = NONE, count + 1
                close_gaps(jobs[robot])
    for task in range(len(state.task_kind)):
        if is_relocation(state, task):
            state.task_kind[task] = TaskKind.EMPTY.value
    return count


def on_duty(state: State, charging: Charging, hides_relocations: bool) -> OnDuty:
    """Leave out the robots that are off duty, and if need be the relocations, with the robots that carry them."""
    robots, relocations = ints(len(state.robot_cell)), 0
    robots = robots[: _list_robots(state, charging, hides_relocations, robots)]
    if hides_relocations:
        state = state._replace(task_kind=state.task_kind.copy(), allocation=state.allocation.copy())
        relocations = _hide_relocations(state)
    return OnDuty(
        state if len(robots) == len(state.robot_cell) else with_robots(state, robots), robots, relocations
    )
