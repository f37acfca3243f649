"""How long a search runs."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from m2m_env.errors import check_integer, check_number

_BATCH = 64  # iterations between looks at the clock, and between chances to press Ctrl-C


@dataclass(frozen=True)
class Budget:
    """`iterations` of search, or `time_limit` seconds for the whole allocation if that is given."""

    iterations: int
    time_limit: float | None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 0)
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, 0)

    def batches(self, started: float) -> Iterator[int]:
        """Numbers of iterations to run, for an allocation begun at `time.perf_counter() == started`."""
        if self.time_limit is None:
            for done in range(0, self.iterations, 16 * _BATCH):
                yield min(16 * _BATCH, int(self.iterations) - done)
        else:
            while time.perf_counter() - started < self.time_limit:
                yield _BATCH
