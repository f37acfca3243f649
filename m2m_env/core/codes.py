"""The codes and array types that observations, actions and kernels share."""

from collections.abc import Mapping
from enum import EnumType, IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

NONE = -1
"""No cell, task, SKU or robot."""

TASK, START, DESTINATION = 0, 1, 2
"""The columns of a job."""

unsigned = np.uintp
"""For an index in a hot loop that is never negative. A kernel tests any other, to count it from the end."""

Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]
Cells: TypeAlias = Ints
Allocation: TypeAlias = Ints  # (robots, max_queue, 3)
Observation: TypeAlias = Mapping[str, Any]


class _CodeType(EnumType):
    # NumPy looks for special attributes on the class of an operand, and discards any exception meanwhile. Python 3.11
    # would run Python code for that, in which a Ctrl-C could be raised and lost.
    __getattr__ = type.__getattribute__


class Code(IntEnum, metaclass=_CodeType):
    """The base of every enum that meets NumPy's arrays."""


class CellKind(Code):
    """What a cell of `obs["grid"]` is. A `STATION` both takes items in and sends them out."""

    FLOOR = 0
    WALL = 1
    STORAGE = 2
    STATION = 3
    PARKING = 4
    INBOUND_STATION = 5
    OUTBOUND_STATION = 6


class TaskKind(Code):
    """What a slot of `obs["task_kind"]` holds. A transfer has a fixed start and destination, and no inventory."""

    EMPTY = 0
    INBOUND = 1
    OUTBOUND = 2
    TRANSFER = 3


class Move(Code):
    """What a robot does in a step. `UP` leads towards row 0."""

    WAIT = 0
    UP = 1
    RIGHT = 2
    DOWN = 3
    LEFT = 4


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


N_MOVES = len(Move)
INBOUND_STATIONS = (CellKind.STATION, CellKind.INBOUND_STATION)
OUTBOUND_STATIONS = (CellKind.STATION, CellKind.OUTBOUND_STATION)
STATIONS = (CellKind.STATION, CellKind.INBOUND_STATION, CellKind.OUTBOUND_STATION)


def ints(shape: int | tuple[int, ...], value: int = NONE) -> Ints:
    """A new array of the one integer type that kernels take."""
    array = np.empty(shape, np.int32)
    array.fill(value)  # several times faster than np.full on small arrays
    return array
