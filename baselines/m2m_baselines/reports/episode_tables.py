"""One episode as tables of its tasks, its robots, and any orders, chargers and relocations."""

import os
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from m2m_baselines.metrics.batteries import BatteryMetrics
from m2m_baselines.metrics.task_rows import name_of, relocation_columns, task_columns
from m2m_baselines.metrics.utilisation import Utilisation
from m2m_baselines.reports.spreadsheets import table_bytes
from m2m_env.checks import limits
from m2m_env.checks.values import check_integer
from m2m_env.envs.common.following import follow, unwrap
from m2m_env.errors import InputError, counted, warn
from m2m_env.features import Feature
from m2m_env.files.inferred_events import events_of
from m2m_env.files.outputs import write_atomically
from m2m_env.files.recording import Recording
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import Records
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.events import EVENT, EventKind
from m2m_env.state.order_table import order_table
from m2m_env.state.state import State, features_of, has_relocations
from m2m_env.state.validation import read_observation

_OPTIONAL = {
    Feature.ORDERS: "orders.csv",
    Feature.BATTERIES: "chargers.csv",
    Feature.RELOCATIONS: "relocations.csv",
}


def file_names(features: Container[Feature]) -> list[str]:
    return ["tasks.csv", "robots.csv", *(name for feature, name in _OPTIONAL.items() if feature in features)]


class Tables:
    """A row for each task, robot, order, charger and relocation of an episode, from an env or a recording.

    Each table is a dict of equally long lists, which `pandas.DataFrame` takes as it is. The manual's page on comparing
    policies defines the columns.

    Args:
        source: Any of our envs, wrapped or not, or a batch of them in this process. The tables then follow the first
            episode that they see from step 0. It may also be a `Recording`, or the path of one.
        index: The warehouse of a batch to follow.

    Example:
        >>> env = m2m_env.DispatchEnv(n_robots=10)
        >>> tables = m2m_baselines.Tables(env)
        >>> obs, info = env.reset(seed=0)
        >>> for _ in range(50):
        ...     obs, reward, terminated, truncated, info = env.step(0)
        >>> sum(step is not None for step in tables.tasks["done"]) == info["completed"]
        True
    """

    def __init__(self, source: Any, index: int = 0) -> None:
        self._utilisation: Utilisation | None = None
        self._warehouse: Warehouse | None = None
        self._events, self._sku_names, self._backlog = bytearray(), list[str](), 0
        self._order_names: Sequence[str] | None = None  # None while orders are off
        if isinstance(source, Recording | str | os.PathLike):
            check_integer("index", index, 0, 0)
            self._read(source if isinstance(source, Recording) else Recording.load(source))
        else:
            follow(unwrap(source, index), self._watch)

    def _watch(self, warehouse: Warehouse) -> None:
        if warehouse.time == 0:
            self._begin(warehouse.state, warehouse.floor)
            self._warehouse, self._events, setup = warehouse, bytearray(), warehouse.scenario.setup
            self._sku_names = list(setup.sku_names)
            self._order_names = setup.order_names if warehouse.scenario.order_slots else None
        else:
            self._add(warehouse.state, warehouse.events)
        self._events += warehouse.events.tobytes()

    def _read(self, recording: Recording) -> None:
        events = events_of(recording)
        self._events, self._sku_names = bytearray(events.tobytes()), recording.sku_names
        self._order_names = recording.order_names if "task_order" in recording.first else None
        self._backlog = 0 if recording.backlog is None else recording.backlog.item(-1)
        ends = events["time"].searchsorted(np.arange(recording.steps + 1), "right")
        for time, obs in enumerate(recording.observations()):
            state, floor = read_observation(obs)
            if time == 0:
                self._begin(state, floor)
            else:
                self._add(state, events[ends[time - 1] : ends[time]].copy())

    def _begin(self, state: State, floor: Floor) -> None:
        self._utilisation = Utilisation(state, floor)
        self._batteries = BatteryMetrics(state) if len(state.battery) else None
        self._features = [*features_of(state), *[Feature.RELOCATIONS] * has_relocations(state)]

    def _add(self, state: State, events: Records) -> None:
        self._started().add(state, events)
        if self._batteries:
            self._batteries.add(state, events)

    def _started(self) -> Utilisation:
        if self._utilisation is None:
            raise InputError(
                "the tables have seen no episode: they begin with a reset, so make them before that"
            )
        return self._utilisation

    def _all_events(self) -> Records:
        """The events so far, and one for each task in the backlog."""
        self._started()
        events, backlog = np.frombuffer(bytes(self._events), EVENT), self._backlog
        if self._warehouse is not None:
            events, backlog = (
                np.concatenate([events, self._warehouse.list_backlog()]),
                self._warehouse.info()["backlog"],
            )
        if (unlisted := backlog - int((events["kind"] == EventKind.WAITING).sum())) > 0:
            cause = (
                f"at most {limits.MAX_ROWS:,} are listed"
                if backlog > unlisted
                else "the recording does not list them"
            )
            warn(
                f"the table leaves out {counted(unlisted, 'task')} that never entered the pool, since {cause}"
            )
        return events

    @property
    def tasks(self) -> dict[str, list[Any]]:
        """The tasks that have arrived so far, by column. A step that a task has not reached is None."""
        return task_columns(self._all_events(), self._sku_names, self._order_names)

    @property
    def orders(self) -> dict[str, list[Any]]:
        """The orders that have arrived so far, by column. It has no rows unless `order_slots` is set."""
        return {
            name: [
                name_of(value, self._order_names or () if name == "order" else ())
                for value in column.tolist()
            ]
            for name, column in order_table(self._all_events()).items()
        }

    @property
    def robots(self) -> dict[str, list[Any]]:
        """The steps that each robot has spent on each activity so far, and any battery's charge, by column."""
        steps = self._started().steps()
        return {
            "robot": list(range(len(steps["idle"]))),
            **{name: column.tolist() for name, column in steps.items()},
            **(self._batteries.by_robot() if self._batteries else {}),
        }

    @property
    def chargers(self) -> dict[str, list[Any]]:
        """The steps for which each charger has been in use so far, by column. It has no rows without batteries."""
        self._started()
        return self._batteries.by_charger() if self._batteries else {"cell": [], "charging": []}

    @property
    def relocations(self) -> dict[str, list[Any]]:
        """The items that have been picked up to be relocated so far, by column."""
        self._started()
        return relocation_columns(np.frombuffer(bytes(self._events), EVENT), self._sku_names)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write tasks.csv and robots.csv, and any orders.csv, chargers.csv and relocations.csv.

        Args:
            folder: The folder to write them in, which is made if need be.
        """
        self._started()
        for name in file_names(self._features):
            table = getattr(self, name.removesuffix(".csv"))
            write_atomically(Path(folder, name), table_bytes([table, *zip(*table.values(), strict=True)]))
