"""The part of a warehouse that a built-in allocator is shown: the demand, and the robots that are there for it."""

from m2m_env.allocation.between_jobs.charging import Charging, is_off_duty
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.decorators import kernel
from m2m_env.sim.jobs import close_gaps
from m2m_env.state.accessors import is_relocation
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State, with_robots


@kernel
def _hide(
    state: State, charging: Charging, hides_relocations: bool, kinds: Ints, jobs: Allocation, robots: Ints
) -> int:
    count = 0
    for robot in range(len(jobs)):
        carried = state.robot_task[robot]
        is_hidden = (
            is_off_duty(charging, robot)
            if carried == NONE
            else hides_relocations and is_relocation(state, carried)
        )
        robots[count], count = robot, count + (not is_hidden)
        for place in range(jobs.shape[1] - 1 if hides_relocations else -1, -1, -1):
            if is_relocation(state, jobs[robot, place, TASK]):
                jobs[robot, place, TASK] = NONE
                close_gaps(jobs[robot])
    for task in range(len(kinds) if hides_relocations else 0):
        kinds[task] = TaskKind.EMPTY.value if is_relocation(state, task) else kinds[task]
    return count


def on_duty(state: State, charging: Charging, hides_relocations: bool) -> tuple[State, Ints]:
    """The state without the robots that are off duty, and the numbers of those that are left.

    If it `hides_relocations`, it has none of those either, and no robot that carries one.
    """
    kinds, jobs, robots = state.task_kind.copy(), state.allocation.copy(), ints(len(state.robot_cell))
    robots = robots[: _hide(state, charging, hides_relocations, kinds, jobs, robots)]
    shown = state._replace(task_kind=kinds, allocation=jobs)
    return shown if len(robots) == len(jobs) else with_robots(shown, robots), robots
