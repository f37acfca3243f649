"""Finite work: classic one-to-one tasks, and orders."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from m2m_env.codes import Ints
from m2m_env.errors import InputError
from m2m_env.limits import MAX_STEPS
from m2m_env.state import read_indices


@dataclass(frozen=True, eq=False)
class TaskList:
    """Transfer tasks. Starts and destinations are indices into `Layout.endpoints`."""

    released: Ints = field(repr=False)  # (tasks,)
    start: Ints = field(repr=False)
    destination: Ints = field(repr=False)
    pick_time: Ints | None = field(default=None, repr=False)
    drop_time: Ints | None = field(default=None, repr=False)
    name: str = "custom"

    def __post_init__(self) -> None:
        count = len(self.released)
        if count == 0:
            raise InputError(f"{self.name}: the task list is empty")
        columns: dict[str, Any] = {}
        for name in ("released", "start", "destination", "pick_time", "drop_time"):
            value = getattr(self, name)
            columns[name] = read_indices(name, np.zeros(count, int) if value is None else value, (count,), MAX_STEPS)
        order = np.lexsort(list(columns.values())[::-1])  # the order of the rows carries no meaning
        for name, column in columns.items():
            object.__setattr__(self, name, column[order])

    def __len__(self) -> int:
        return len(self.released)
