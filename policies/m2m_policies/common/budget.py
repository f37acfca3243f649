"""How long a search runs."""

import time
from collections.abc import Iterator

from m2m_env.checks.values import check_integer, check_number
from m2m_env.errors import warn

_BATCH = 64  # iterations between looks at the clock, and between chances to press Ctrl-C


class Budget:
    """`iterations` of search, or `time_limit` seconds for the whole allocation. With neither, `usual` iterations."""

    def __init__(self, iterations: int | None, time_limit: float | None, usual: int) -> None:
        self.iterations = usual if iterations is None else check_integer("iterations", iterations, 0)
        self.time_limit = None if time_limit is None else check_number("time_limit", time_limit, 0)
        if iterations is not None and time_limit is not None:
            warn(f"iterations={iterations} has no effect, since the search runs for time_limit={time_limit}")

    def batches(self, started: float) -> Iterator[int]:
        """Numbers of iterations to run, for an allocation begun at `time.perf_counter() == started`."""
        if self.time_limit is None:
            for done in range(0, self.iterations, 16 * _BATCH):
                yield min(16 * _BATCH, self.iterations - done)
        else:
            while time.perf_counter() - started < self.time_limit:
                yield _BATCH
