"""Recording an episode as it is stepped."""

import array
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from m2m_env.checks import limits
from m2m_env.checks.arrays import read_whole_numbers
from m2m_env.envs.common.following import follow, unwrap
from m2m_env.errors import InputError
from m2m_env.files.archives import write_archive
from m2m_env.files.recording import FORMAT, Recording, event_fields, frame_fields, version_for
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.scenario import Scenario
from m2m_env.sim.step import measure_waiting
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import Observation
from m2m_env.state.events import EVENT, with_fields


class Recorder:
    """Records one episode, and of each queue the first job. `Recorder.of(env)` makes one that follows an env.

    One that is made from a scenario is instead called with each observation and info of `M2M/Warehouse-v0`, those of
    reset first.

    Args:
        scenario: The `Scenario` of the episode.
        title: The heading of the replay.

    Example:
        >>> env = m2m_env.DispatchEnv(n_robots=10)
        >>> recorder = m2m_env.Recorder.of(env, title="my run")
        >>> obs, info = env.reset(seed=0)
        >>> for _ in range(50):
        ...     obs, reward, terminated, truncated, info = env.step(0)
        >>> recorder.save("run.m2m")
        >>> m2m_env.Recording.load("run.m2m").steps == info["time"]
        True
    """

    def __init__(self, scenario: Scenario, title: str = "") -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario={scenario!r} is no Scenario; to record an env, use Recorder.of(env)")
        self._title, self._is_following = title, False
        self._begin(scenario)

    @classmethod
    def of(cls, env: Any, title: str = "", index: int = 0) -> "Recorder":
        """Make a recorder that follows an env. It keeps the first episode that it sees from step 0.

        Args:
            env: Any of our envs, wrapped or not, or a batch of them in this process.
            title: The heading of the replay.
            index: The warehouse of a batch to follow.
        """
        inner = unwrap(env, index)
        recorder = cls(inner.scenario, title)
        recorder._is_following = True
        follow(inner, recorder._watch)
        return recorder

    def _begin(self, scenario: Scenario) -> None:
        self._sku_names, self._order_names = list(scenario.setup.sku_names), list(scenario.setup.order_names)
        self._backlog: list[int | None] = []
        self._first: dict[str, Ints] = {}
        self._columns = {name: array.array("i") for name in ("counts", "indices", "deltas", "completed")}
        self._events = bytearray()
        self._warehouse: Warehouse | None = None  # while it is at the last recorded step
        self.is_full = False

    def _watch(self, warehouse: Warehouse) -> None:
        if warehouse.time == 0:
            self._begin(warehouse.scenario)
        if not self.is_full:
            self._events += warehouse.events.tobytes()
            self._add(warehouse.observe(), warehouse.outcome.completed, measure_waiting(warehouse.world)[0])
            self._warehouse = None if self.is_full else warehouse
            if self.is_full:
                self._events += warehouse.list_backlog().tobytes()

    def __call__(self, obs: Observation, info: dict[str, Any]) -> None:
        if self._is_following:
            raise InputError("this recorder follows its env by itself, so do not call it")
        is_ours = isinstance(obs, Mapping) and all(name in obs for name in frame_fields(obs))
        if not is_ours or (self._first and "service_time" not in info):
            raise InputError(
                "these are not the observation and info of M2M/Warehouse-v0; "
                "to record any env, make the recorder with Recorder.of(env), and do not call it"
            )
        self._add(
            {name: read_whole_numbers(name, obs[name]) for name in frame_fields(obs)},
            info.get("completed", np.not_equal(info["service_time"], NONE)) if self._first else None,
            info.get("backlog") if isinstance(info, Mapping) else None,
        )

    def _add(self, obs: Observation, completed: Any, backlog: int | None) -> None:
        """Once the size limit is reached it records no more, and sets `is_full`."""
        fields = {name: obs[name][:, :1] if name == "allocation" else obs[name] for name in frame_fields(obs)}
        frame = np.concatenate([field.ravel() for field in fields.values()])
        if not self._first:
            self._first, self._frame, self._backlog = fields, frame, [backlog]
            return
        if self.is_full:
            return
        changed, columns = np.flatnonzero(frame != self._frame), self._columns
        columns["counts"].append(len(changed))
        columns["indices"].frombytes(changed.astype(np.intc).tobytes())
        columns["deltas"].frombytes((frame[changed] - self._frame[changed]).astype(np.intc).tobytes())
        self._backlog.append(backlog)
        columns["completed"].append(int(np.sum(completed)))
        self._frame = frame
        size = 4 * (sum(map(len, columns.values())) + len(frame)) + len(self._events) + 2**16
        self.is_full = size > limits.MAX_ARCHIVE_BYTES * 0.9

    @property
    def steps(self) -> int:
        """How many steps have been recorded."""
        return len(self._columns["completed"])

    def to_recording(self) -> Recording:
        """What has been recorded so far, as `Recording.load` would read it from a file."""
        if not self._first:
            raise InputError(
                "nothing was recorded: a recording begins with a reset, so make the recorder before that"
            )
        counts, indices, deltas, completed = (np.array(column, np.int32) for column in self._columns.values())
        # Ctrl-C may have cut the last step short.
        counts, backlog = counts[: self.steps], self._backlog[: self.steps + 1]
        events = np.frombuffer(bytes(self._events), EVENT)
        waiting = events[:0] if self._warehouse is None else self._warehouse.list_backlog()
        events = with_fields(np.concatenate([events, waiting]), event_fields(self._first))
        return Recording(
            self._title,
            self._sku_names,
            {name: field.astype(np.int32) for name, field in self._first.items()},
            counts,
            indices[: counts.sum()],
            deltas[: counts.sum()],
            completed,
            None if None in backlog else np.array(backlog).clip(0, 2**31 - 1).astype(np.int32),
            events[events["time"] <= self.steps] if self._is_following else None,
            self._order_names,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write what has been recorded so far.

        Args:
            path: The file to write, which `m2m replay` and `Recording.load` open.
        """
        made = self.to_recording()
        # Gaps are small numbers, which pack well.
        arrays = {**made.first, "indices": np.diff(made.indices, prepend=np.int32(0))}
        arrays |= {"counts": made.counts, "deltas": made.deltas, "completed": made.completed}
        arrays |= {} if made.backlog is None else {"backlog": made.backlog}
        arrays |= (
            {}
            if made.events is None
            else {"events": made.events.view(np.int32).reshape(-1, len(event_fields(made.first)))}
        )
        notes = {"title": made.title, "sku_names": made.sku_names}
        notes |= {"order_names": made.order_names} if "task_order" in made.first else {}
        write_archive(path, FORMAT, version_for(made.first), notes, arrays)


def check_recordable(scenario: Scenario) -> None:
    """Refuse a run of known length whose robots' moves alone would pass the size limit."""
    setup = scenario.setup
    changes = setup.n_robots * setup.max_steps * (2 if scenario.battery_steps else 1)
    if setup.last_arrival is None and 8 * changes > limits.MAX_ARCHIVE_BYTES:
        raise InputError(
            f"a recording of {setup.n_robots:,} robots for {setup.max_steps:,} steps would pass "
            f"the limit of {limits.MAX_ARCHIVE_BYTES:,} bytes; record fewer steps"
        )
