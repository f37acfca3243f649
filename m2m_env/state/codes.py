"""The codes and array types that observations, actions and kernels share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from m2m_env.jit.arrays import Code, Ints, ints

TASK, START, DESTINATION = 0, 1, 2
"""The columns of a job."""


Allocation: TypeAlias = Ints  # (robots, max_queue, 3)
Observation: TypeAlias = Mapping[str, Any]

NO_IDLE_GOALS = ints(0)
"""What kernels take where no robot has an idle goal."""


class TaskKind(Code):
    """What a slot of `obs["task_kind"]` holds.

    A transfer has a fixed start and destination, and no inventory. A relocation moves any stored item to any empty
    storage cell; it earns nothing, and stays in its slot when it is done.
    """

    EMPTY = 0
    INBOUND = 1
    OUTBOUND = 2
    TRANSFER = 3
    RELOCATION = 4


class Rejection(Code):
    """Why a job was illegal. Of several reasons, the first is given."""

    ACCEPTED = 0
    NO_SUCH_TASK = 1
    TASK_TAKEN = 2
    WRONG_START = 3
    WRONG_DESTINATION = 4
    START_CLAIMED = 5
    DESTINATION_CLAIMED = 6
    CARRIED_JOB_CHANGED = 7
    NO_FREE_SLOT = 8
