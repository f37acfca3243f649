"""Recordings: the first observation, and every value that changed after it."""

import array
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from m2m_env import limits
from m2m_env.codes import NONE, Ints, Observation
from m2m_env.errors import InputError
from m2m_env.outputs import read_archive, write_archive
from m2m_env.scenario import Scenario
from m2m_env.state import State, read_observation
from m2m_env.task_lists import OrderLog

FORMAT, VERSION = "m2m-recording", 1
FIELDS = State._fields[1:]  # the time is the frame's number


class Recorder:
    """Call it with each observation and info, those of reset first. Of each queue it keeps the first job."""

    def __init__(self, scenario: Scenario, title: str = "") -> None:
        log = scenario.setup.tasks
        self._notes = {"title": title, "sku_names": list(log.sku_names) if isinstance(log, OrderLog) else []}
        self._first: dict[str, Ints] = {}
        self._columns = {name: array.array("i") for name in ("counts", "indices", "deltas", "completed")}
        self.is_full = False

    def __call__(self, obs: Observation, info: dict[str, Any]) -> None:
        """Once the size limit is reached it records no more, and sets `is_full`."""
        fields = {name: obs[name][:, :1] if name == "allocation" else obs[name] for name in FIELDS}
        frame = np.concatenate([field.ravel() for field in fields.values()], dtype=np.int32)
        if not self._first:
            self._first = {name: np.array(field, np.int32) for name, field in fields.items()}
            self._frame = frame
            return
        changed = np.flatnonzero(frame != self._frame)
        size = 4 * (sum(map(len, self._columns.values())) + 2 * len(changed) + len(frame)) + 2**16
        self.is_full |= size > limits.MAX_ARCHIVE_BYTES * 0.9
        if not self.is_full:
            columns = self._columns
            columns["counts"].append(len(changed))
            columns["indices"].extend(changed.tolist())
            columns["deltas"].extend((frame[changed] - self._frame[changed]).tolist())
            columns["completed"].append(int((info["service_time"] != NONE).sum()))
            self._frame = frame

    @property
    def steps(self) -> int:
        return len(self._columns["completed"])

    def save(self, path: str | os.PathLike[str]) -> None:
        columns = {name: np.array(column, np.int32) for name, column in self._columns.items()}
        columns["counts"] = columns["counts"][: self.steps]  # Ctrl-C may have cut the last step short
        changes = columns["counts"].sum()
        columns["deltas"] = columns["deltas"][:changes]
        # small numbers pack well
        columns["indices"] = np.diff(columns["indices"][:changes], prepend=np.int32(0))
        write_archive(path, FORMAT, VERSION, self._notes, {**self._first, **columns})


def check_recordable(scenario: Scenario) -> None:
    """Refuse a run of known length whose robots' moves alone would pass the size limit."""
    setup = scenario.setup
    if setup.tasks is None and 8 * setup.n_robots * setup.max_steps > limits.MAX_ARCHIVE_BYTES:
        raise InputError(
            f"a recording of {setup.n_robots:,} robots for {setup.max_steps:,} steps would pass "
            f"the limit of {limits.MAX_ARCHIVE_BYTES:,} bytes; record fewer steps"
        )


@dataclass(frozen=True)
class Recording:
    title: str
    sku_names: list[str]  # empty if SKUs have only numbers
    first: dict[str, Ints]  # by field; laid end to end they make a frame
    counts: Ints  # (steps,) how many values each step changes
    indices: Ints  # (changes,) where in the frame
    deltas: Ints  # (changes,) by how much
    completed: Ints  # (steps,)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Recording":
        header, arrays = read_archive(path, FORMAT, VERSION)
        try:
            counts, gaps, deltas, completed = (
                arrays[n].astype(np.int32).ravel() for n in ("counts", "indices", "deltas", "completed")
            )
            first = {name: arrays[name].astype(np.int32) for name in FIELDS}
            read_observation({"time": [0], **first})
            indices, size = gaps.cumsum(dtype=np.int32), sum(field.size for field in first.values())
            whole = len(counts) == len(completed) and counts.sum() == len(indices) == len(deltas)
            if not (whole and (counts >= 0).all() and ((indices >= 0) & (indices < size)).all()):
                raise ValueError("its changes do not add up")
            return cls(
                str(header["title"]),
                [*map(str, header["sku_names"])],
                first,
                counts,
                indices,
                deltas,
                completed,
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}") from None

    @property
    def steps(self) -> int:
        return len(self.counts)

    def observations(self, times: Iterable[int] | None = None) -> Iterator[dict[str, Any]]:
        """The observation at each of the ascending `times`, by default all. Queues hold their first job only."""
        frame = np.concatenate([field.ravel() for field in self.first.values()])
        cuts = np.cumsum([field.size for field in self.first.values()])[:-1]
        ends = np.r_[0, self.counts.cumsum()]
        applied = 0
        for time in range(self.steps + 1) if times is None else times:
            np.add.at(frame, self.indices[applied : ends[time]], self.deltas[applied : ends[time]])
            applied = ends[time]
            parts = zip(self.first.items(), np.split(frame.copy(), cuts), strict=True)
            yield {"time": np.array([time], np.int32)} | {
                name: part.reshape(field.shape) for (name, field), part in parts
            }
