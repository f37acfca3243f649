"""Recordings: the first observation, and every value that changed after it."""

import dataclasses
import os
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError
from m2m_env.files.archives import read_archive
from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import NONE, Ints, Records
from m2m_env.state.codes import TaskKind
from m2m_env.state.events import BASIC_EVENT_FIELDS, EVENT_FIELDS, EventKind
from m2m_env.state.state import fields_in
from m2m_env.state.validation import read_observation

FORMAT, VERSION = "m2m-recording", 4


def version_for(first: dict[str, Ints]) -> int:
    """The lowest version that can hold a run, so that the most releases read it.

    Version 2 adds the fields, events and names of orders, version 3 batteries, chargers and relocations, and
    version 4 turning and errands.
    """
    if "turn_time" in first or "task_errands" in first:
        return 4
    if "battery" in first or CellKind.CHARGER in first["grid"] or TaskKind.RELOCATION in first["task_kind"]:
        return 3
    return 2 if "task_order" in first else 1


def frame_fields(names: Container[str]) -> list[str]:
    """The fields of a frame, for an observation or archive with these keys. The time is the frame's number."""
    return [name for name in fields_in(names) if name != "time"]


def event_fields(names: Container[str]) -> tuple[str, ...]:
    """The fields of the events of a recording whose frames have these fields."""
    return EVENT_FIELDS if "task_order" in names else BASIC_EVENT_FIELDS


@dataclass(frozen=True)
class Recording:
    """A recorded episode: its first observation and every change after it. `Recording.load` reads one.

    Args:
        title: The heading of the replay.
        sku_names: The names from an order log, or none if SKUs have only numbers.
        first: The fields of the first observation. Laid end to end they make a frame.
        counts: How many values of the frame each step changes.
        indices: Where in the frame each change is.
        deltas: By how much each value changes.
        completed: The tasks completed in each step.
        backlog: The tasks that wait outside the pool at each time from 0 on, or None if they were not recorded.
        events: What the simulator said happened, as a structured array, or None if that was not recorded.
            `m2m_baselines.Tables` turns it into a row for each task.
        order_names: The order numbers of a log, as it spells them, or none if orders have only running numbers.
    """

    title: str
    sku_names: list[str]  # empty if SKUs have only numbers
    first: dict[str, Ints]  # by field; laid end to end they make a frame
    counts: Ints  # (steps,) how many values each step changes
    indices: Ints  # (changes,) where in the frame
    deltas: Ints  # (changes,) by how much
    completed: Ints  # (steps,)
    backlog: Ints | None = None  # (steps + 1,)
    events: Records | None = None  # with the `event_fields`
    order_names: list[str] = dataclasses.field(default_factory=list)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Recording":
        """Read a recording of any release.

        Args:
            path: A file from `Recorder.save` or `m2m run --record`.
        """
        header, arrays = read_archive(path, FORMAT, VERSION)
        try:
            counts, gaps, deltas, completed = (
                arrays[n].astype(np.int32).ravel() for n in ("counts", "indices", "deltas", "completed")
            )
            first = {name: arrays[name].astype(np.int32) for name in frame_fields(arrays)}
            read_observation({"time": [0], **first})
            indices, size = gaps.cumsum(dtype=np.int32), sum(field.size for field in first.values())
            whole = len(counts) == len(completed) and counts.sum() == len(indices) == len(deltas)
            backlog = arrays["backlog"].astype(np.int32).ravel() if "backlog" in arrays else None
            whole &= backlog is None or len(backlog) == len(counts) + 1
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
                backlog,
                _read_events(arrays["events"], first, len(counts)) if "events" in arrays else None,
                [*map(str, header.get("order_names", ()))],
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}") from None

    @property
    def steps(self) -> int:
        """How many steps the recording has."""
        return len(self.counts)

    def observations(self, times: Iterable[int] | None = None) -> Iterator[dict[str, Any]]:
        """Yield observations of `M2M/Warehouse-v0`. Their queues hold the first job only.

        Args:
            times: The steps that are wanted, in ascending order. None means all of them.
        """
        frame = np.concatenate([field.ravel() for field in self.first.values()])
        cuts = np.cumsum([field.size for field in self.first.values()])[:-1]
        ends = np.r_[0, self.counts.cumsum()]
        applied = time = 0
        for wanted in range(self.steps + 1) if times is None else times:
            time = check_integer("time", wanted, time, self.steps)
            np.add.at(frame, self.indices[applied : ends[time]], self.deltas[applied : ends[time]])
            applied = ends[time]
            parts = zip(self.first.items(), np.split(frame.copy(), cuts), strict=True)
            yield {"time": np.array([time], np.int32)} | {
                name: part.reshape(field.shape) for (name, field), part in parts
            }


def _read_events(stored: Ints, first: dict[str, Ints], steps: int) -> Records:
    names = event_fields(first)
    if stored.ndim != 2 or stored.shape[1] < len(names):
        raise ValueError(f"its events have shape {stored.shape}")
    events = (
        np.ascontiguousarray(stored[:, : len(names)], np.int32).view([(name, "i4") for name in names]).ravel()
    )
    highest = {
        "time": steps,
        "kind": max(EventKind),
        "robot": first["robot_cell"].size - 1,
        "task_kind": max(TaskKind),
    }
    for name, high in highest.items():
        if ((events[name] < (0 if name in ("time", "kind") else NONE)) | (events[name] > high)).any():
            raise ValueError(f"one of its events has an impossible {name}")
    if (np.diff(events["time"]) < 0).any():
        raise ValueError("its events are out of order")
    return events
