"""Pinning a task that keeps changing hands to one robot.

Idle robots that crowd one aisle's mouth could otherwise take a job from each other for ever.
"""

from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.decorators import kernel
from m2m_env.state.codes import TASK
from m2m_env.state.state import State
from m2m_policies.matching.cost_tables import NEVER, Pairs

MOST_HANDOVERS = 30
_ID, _HOLDER, _COUNT = range(3)


def new_handovers(pool: int) -> Ints:
    """For each slot: its task's id, the last robot that set out for the task, and how many did."""
    return ints((pool, 3))


@kernel
def pin_contested_tasks(state: State, handovers: Ints, pairs: Pairs) -> None:
    for robot in range(len(state.robot_cell)):
        task = state.allocation[robot, 0, TASK]
        if task == NONE or state.robot_task[robot] != NONE:
            continue
        record = handovers[task]
        if record[_ID] != state.task_id[task]:
            record[_ID], record[_COUNT] = state.task_id[task], 0
        record[_COUNT] += record[_HOLDER] != robot
        record[_HOLDER] = robot
        for pair in range(len(pairs.prices) if record[_COUNT] > MOST_HANDOVERS else 0):
            if pairs.tasks[pair] == task and pairs.robots[pair] == robot:
                pairs.prices[pair] -= NEVER / 100
