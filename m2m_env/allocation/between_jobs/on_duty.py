"""The part of a warehouse that a built-in allocator is shown: the demand, and the robots that are there for it."""

from m2m_env.allocation.between_jobs.charging import Charging, is_off_duty
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.decorators import inner, kernel
from m2m_env.sim.jobs import close_gaps
from m2m_env.state.accessors import is_demand, is_relocation
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State, with_robots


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
def _list_robots(state: State, charging: Charging, hides_relocations: bool, robots: Ints) -> tuple[int, int]:
    """Returns how many it has listed, and how many robots of the whole fleet relocate."""
    count = relocating = 0
    for robot, carried in enumerate(state.robot_task):
        relocates = hides_relocations and is_relocation(state, state.allocation[robot, 0, TASK])
        robots[count], relocating = robot, relocating + relocates
        count += not (is_off_duty(charging, robot) if carried == NONE else relocates)
    return count, relocating


@kernel
def _hide_relocations(state: State) -> None:
    jobs = state.allocation
    for robot in range(len(jobs)):
        for place in range(jobs.shape[1] - 1, -1, -1):
            if is_relocation(state, jobs[robot, place, TASK]):
                jobs[robot, place, TASK] = NONE
                close_gaps(jobs[robot])
    for task in range(len(state.task_kind)):
        if is_relocation(state, task):
            state.task_kind[task] = TaskKind.EMPTY.value


def on_duty(state: State, charging: Charging, hides_relocations: bool) -> tuple[State, Ints, int]:
    """Leave out the robots that are off duty, and if need be the relocations, with the robots that carry them.

    Returns that state, the numbers that its robots have in the whole fleet, and how many relocations are under way.
    """
    count, relocating = _list_robots(
        state, charging, hides_relocations, robots := ints(len(state.robot_cell))
    )
    shown = with_robots(state, robots := robots[:count], task_kind=state.task_kind.copy())
    if hides_relocations:
        _hide_relocations(shown)
    return shown, robots, relocating
