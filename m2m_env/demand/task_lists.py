"""Finite work: classic one-to-one tasks, and orders."""

import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from m2m_env.checks.arrays import read_indices
from m2m_env.checks.limits import MAX_STEPS
from m2m_env.errors import InputError
from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import Flags, Floats, Ints
from m2m_env.jit.workspace import OwnsArrays


@dataclass(frozen=True, eq=False)
class TaskList(OwnsArrays):
    """Transfer tasks, each with one start and one destination. The rows are sorted, so their order has no meaning.

    Args:
        released: The step at which each task appears.
        start: Each task's start, as an index into `Layout.task_cells`.
        destination: Each task's destination, in the same way.
        pick_time: The steps for which each pickup holds its robot. None means 0.
        drop_time: The same for each drop.
        name: What tables call the list.
        lines: The line of each task in the file that it was read from, if there is one.

    Example:
        >>> tasks = m2m_env.TaskList(released=[0, 5], start=[0, 7], destination=[12, 3])
        >>> env = m2m_env.WarehouseEnv(layout="open", n_robots=2, tasks=tasks)
    """

    released: Ints = field(repr=False)  # (tasks,)
    start: Ints = field(repr=False)
    destination: Ints = field(repr=False)
    pick_time: Ints | None = field(default=None, repr=False)
    drop_time: Ints | None = field(default=None, repr=False)
    name: str = "custom"
    lines: Ints | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        count = len(self.released)
        if count == 0:
            raise InputError(f"{self.name}: the task list is empty")
        columns: dict[str, Any] = {}
        for name in ("released", "start", "destination", "pick_time", "drop_time"):
            value = getattr(self, name)
            columns[name] = read_indices(
                name, np.zeros(count, int) if value is None else value, (count,), MAX_STEPS
            )
        order = np.lexsort(list(columns.values())[::-1])  # the order of the rows carries no meaning
        if self.lines is not None:
            columns["lines"] = read_indices("lines", self.lines, (count,), MAX_STEPS)
        for name, column in columns.items():
            object.__setattr__(self, name, column[order])

    def __len__(self) -> int:
        return len(self.released)


class Errands(NamedTuple):
    """All errands of a list of tasks, from each one's start to its destination."""

    cells: Cells  # task after task
    first: Ints  # (tasks + 1,) where each task's errands begin


@dataclass(frozen=True, eq=False)
class TaskCycle(OwnsArrays):
    """Transfer tasks that refill the pool in their order, again and again, as in the League of Robot Runners."""

    start: Cells = field(repr=False)  # (tasks,)
    destination: Cells = field(repr=False)
    robot_cells: Cells = field(repr=False)  # where the first robots begin
    shape: tuple[int, ...]  # of the map that these cells are on
    per_robot: float  # tasks in the pool
    name: str
    lines: Ints | None = field(default=None, repr=False)  # (tasks,) in their file
    errands: Errands | None = field(default=None, repr=False)  # None if every task has two


@dataclass(frozen=True, eq=False)
class OrderLog:
    """Order lines in time order."""

    seconds: Floats = field(repr=False)  # (lines,) from the first line
    inbound: Flags = field(repr=False)
    sku: Ints = field(repr=False)  # indices into `sku_names`
    quantity: Ints = field(repr=False)
    sku_names: tuple[str, ...] = field(repr=False)
    skipped: dict[str, int]  # rows that could not be tasks, by reason
    columns: dict[str, str]  # those that were read, by role
    name: str
    lines: Ints | None = field(default=None, repr=False)  # the number of each in its file
    # These are read only under orders.
    order: Ints | None = field(
        default=None, repr=False
    )  # indices into `order_names`; NONE for an inbound line
    order_names: tuple[str, ...] = field(default=(), repr=False)  # in order of arrival
    due: Floats | None = field(
        default=None, repr=False
    )  # (lines,) like `seconds`; infinite where none is given

    def shortfalls(self, stock: Ints) -> tuple[Ints, int]:
        """Given a first `stock` of each SKU, the items that each line lacks, and the items that remain at the end."""
        level, short = stock.tolist(), []
        for sku, change in zip(self.sku.tolist(), np.where(self.inbound, 1, -1) * self.quantity, strict=True):
            level[sku] += change
            short.append(max(0, -level[sku]))
            level[sku] += short[-1]
        return np.array(short, np.int32), int(sum(level))

    @functools.cached_property
    def cells_needed(self) -> int:
        """The storage cells that the log needs: one for each item that never leaves, and one for those that pass
        through.
        """
        return self.shortfalls(np.zeros(len(self.sku_names), np.int32))[1] + (not self.inbound.all())
