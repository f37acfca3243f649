"""Recording an episode as it is stepped."""

import array
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from m2m_env.core import limits
from m2m_env.core.codes import NONE, Ints, Observation
from m2m_env.core.integers import read_whole_numbers
from m2m_env.demand.task_lists import OrderLog
from m2m_env.envs.base import Viewable
from m2m_env.errors import InputError, check_integer
from m2m_env.files.archives import write_archive
from m2m_env.files.recording import FIELDS, FORMAT, VERSION, fields_in
from m2m_env.scenario import Scenario
from m2m_env.sim.warehouse import Warehouse


class Recorder:
    """Records one episode, and of each queue the first job. `Recorder.of(env)` makes one that follows an env.

    One that is made from a scenario is instead called with each observation and info of
    `M2M/Warehouse-v0`, those of reset first.
    """

    def __init__(self, scenario: Scenario, title: str = "") -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario={scenario!r} is no Scenario; to record an env, use Recorder.of(env)")
        self._title, self._is_following = title, False
        self._begin(scenario)

    @classmethod
    def of(cls, env: Any, title: str = "", index: int = 0) -> "Recorder":
        """Follow any of our envs, wrapped or not, or warehouse `index` of a batch.

        It records the first episode that it sees from step 0, so make it before `reset`.
        """
        inner = getattr(env, "unwrapped", env)
        members = getattr(inner, "envs", [inner])
        inner = members[check_integer("index", index, 0, len(members) - 1)]
        inner = getattr(inner, "unwrapped", inner)
        if not isinstance(inner, Viewable):
            raise InputError(f"{env!r} is not one of our envs, or runs in another process")
        recorder, episodes = cls(inner.scenario, title), inner._episodes
        recorder._is_following = True
        episodes.watchers.append(recorder._follow)
        if episodes.has_started and episodes.warehouse.time == 0:
            recorder._follow(episodes.warehouse)
        return recorder

    def _begin(self, scenario: Scenario) -> None:
        log = scenario.setup.tasks
        self._notes = {
            "title": self._title,
            "sku_names": list(log.sku_names) if isinstance(log, OrderLog) else [],
        }
        self._first: dict[str, Ints] = {}
        self._columns = {name: array.array("i") for name in ("counts", "indices", "deltas", "completed")}
        self.is_full = False

    def _follow(self, warehouse: Warehouse) -> None:
        if self.steps == 0:
            self._begin(warehouse.scenario)
            self._watch(warehouse)
            warehouse.watch(self._watch)

    def _watch(self, warehouse: Warehouse) -> None:
        self._add(warehouse.observe(), warehouse.outcome.service_time)

    def __call__(self, obs: Observation, info: dict[str, Any]) -> None:
        if self._is_following:
            raise InputError("this recorder follows its env by itself, so do not call it")
        is_ours = isinstance(obs, Mapping) and all(name in obs for name in FIELDS)
        if not is_ours or (self._first and "service_time" not in info):
            raise InputError(
                "these are not the observation and info of M2M/Warehouse-v0; "
                "to record any env, make the recorder with Recorder.of(env), and do not call it"
            )
        self._add(
            {name: read_whole_numbers(name, obs[name]) for name in fields_in(obs)},
            info.get("service_time") if self._first else None,
        )

    def _add(self, obs: Observation, service_time: Any) -> None:
        """Once the size limit is reached it records no more, and sets `is_full`."""
        fields = {name: obs[name][:, :1] if name == "allocation" else obs[name] for name in fields_in(obs)}
        frame = np.concatenate([field.ravel() for field in fields.values()])
        if not self._first:
            self._first, self._frame = fields, frame
            return
        changed = np.flatnonzero(frame != self._frame)
        size = 4 * (sum(map(len, self._columns.values())) + 2 * len(changed) + len(frame)) + 2**16
        self.is_full |= size > limits.MAX_ARCHIVE_BYTES * 0.9
        if not self.is_full:
            columns = self._columns
            columns["counts"].append(len(changed))
            columns["indices"].frombytes(changed.astype(np.intc).tobytes())
            columns["deltas"].frombytes((frame[changed] - self._frame[changed]).astype(np.intc).tobytes())
            columns["completed"].append(int((np.asarray(service_time) != NONE).sum()))
            self._frame = frame

    @property
    def steps(self) -> int:
        return len(self._columns["completed"])

    def save(self, path: str | os.PathLike[str]) -> None:
        if not self._first:
            raise InputError(
                "nothing was recorded: a recording begins with a reset, so make the recorder before that"
            )
        columns = {name: np.array(column, np.int32) for name, column in self._columns.items()}
        columns["counts"] = columns["counts"][: self.steps]  # Ctrl-C may have cut the last step short
        changes = columns["counts"].sum()
        columns["deltas"] = columns["deltas"][:changes]
        # Gaps are small numbers, which pack well.
        columns["indices"] = np.diff(columns["indices"][:changes], prepend=np.int32(0))
        write_archive(path, FORMAT, VERSION, self._notes, {**self._first, **columns})


def check_recordable(scenario: Scenario) -> None:
    """Refuse a run of known length whose robots' moves alone would pass the size limit."""
    setup = scenario.setup
    if setup.last_arrival is None and 8 * setup.n_robots * setup.max_steps > limits.MAX_ARCHIVE_BYTES:
        raise InputError(
            f"a recording of {setup.n_robots:,} robots for {setup.max_steps:,} steps would pass "
            f"the limit of {limits.MAX_ARCHIVE_BYTES:,} bytes; record fewer steps"
        )
