"""Recording an episode as it is stepped."""

import array
import os
from typing import Any

import numpy as np

from m2m_env.core import limits
from m2m_env.core.codes import NONE, Ints, Observation
from m2m_env.demand.task_lists import OrderLog
from m2m_env.errors import InputError
from m2m_env.files.archives import write_archive
from m2m_env.files.recording import FIELDS, FORMAT, VERSION
from m2m_env.scenario import Scenario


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
        # Gaps are small numbers, which pack well.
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
