"""Recordings: the first observation, and every value that changed after it."""

import os
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from m2m_env.core.codes import Ints
from m2m_env.core.state import USUAL_FIELDS, read_observation
from m2m_env.errors import InputError, check_integer
from m2m_env.files.archives import read_archive

FORMAT, VERSION = "m2m-recording", 1
FIELDS = USUAL_FIELDS[1:]  # the time is the frame's number


def fields_in(names: Container[str]) -> tuple[str, ...]:
    """The fields of a frame, for an observation or an archive that has these names."""
    return (*FIELDS, "shared_stations") if "shared_stations" in names else FIELDS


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
            first = {name: arrays[name].astype(np.int32) for name in fields_in(arrays)}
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
        applied = time = 0
        for wanted in range(self.steps + 1) if times is None else times:
            time = check_integer("time", wanted, time, self.steps)
            np.add.at(frame, self.indices[applied : ends[time]], self.deltas[applied : ends[time]])
            applied = ends[time]
            parts = zip(self.first.items(), np.split(frame.copy(), cuts), strict=True)
            yield {"time": np.array([time], np.int32)} | {
                name: part.reshape(field.shape) for (name, field), part in parts
            }
