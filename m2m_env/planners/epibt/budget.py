"""How long the LNS of `epibt` runs in a step, and how it cools. An iteration tries one operation."""

import time
from collections.abc import Iterator
from typing import NamedTuple

ENDLESS = 10**12
_QUIET_ITERATIONS, _BUSY_ITERATIONS = 3_000, 20_000
"""By default there are between these for each robot, as the load rises from 0 to 1."""
_STEP_WORK, _ROBOT_WORK, _FEWEST_ITERATIONS = 12_000_000, 400, 2_000_000
"""But a step has room for only so many, less some for all else that is done for each robot."""
_SHORT = 50
"""With fewer iterations than this for each robot, LNS alone may not get every robot moving."""
_BATCHES, _TIMED_BATCH = 20, 20_000
"""The temperature falls after each batch. Under a limit in seconds, the clock is read after so many iterations."""
_FIRST_TEMPERATURE, _COOLING = 0.6, 0.1


def usual_iterations(robots: int, load: float) -> int:
    each = _QUIET_ITERATIONS + load * (_BUSY_ITERATIONS - _QUIET_ITERATIONS)
    return min(int(each * robots), max(_FEWEST_ITERATIONS, _STEP_WORK - _ROBOT_WORK * robots))


class StepBudget(NamedTuple):
    iterations: int
    time_limit: float | None

    def may_be_short(self, robots: int) -> bool:
        return self.time_limit is not None or self.iterations < _SHORT * robots

    def batches(self, started: float) -> Iterator[tuple[int, float]]:
        """The iterations and the temperature of each batch, for a step begun at `time.perf_counter() == started`."""
        (total, limit), done = self, 0
        size = -(-total // _BATCHES) if limit is None else _TIMED_BATCH
        while done < total and (limit is None or (spent := time.perf_counter() - started) < limit):
            share = max(done / total, spent / limit if limit else 0)
            yield min(size, total - done), _FIRST_TEMPERATURE * _COOLING**share
            done += size
