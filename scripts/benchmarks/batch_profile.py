"""A step of a batch of `Fleet-v0` with `control="moves"` is one compiled call, which the threads share, and some
Python, which one thread does. The Python is a larger part of a small batch's step, but a small batch's arrays can fit
in the cores' caches. So the gain from a second core, which the first table gives, depends on the machine.
The times are medians in microseconds, on two cores."""

import time
from statistics import median
from typing import Any

import gymnasium

import stepper
from table import Table

FLEET = "m2m_env:M2M/Fleet-v0"
ROUNDS, STEPS = 100, 200


class TimedBatch:
    def __init__(self, envs: int) -> None:
        env: Any = gymnasium.make_vec(FLEET, envs, control="moves", threads=2, max_steps=10**8)
        env.reset(seed=0)
        self._step, pool = env.step, env._stepper._pool
        self._actions = list(stepper.draw(5, envs, stepper.ROBOTS)[:STEPS])
        self.whole: list[float] = []
        self.compiled: list[float] = []
        self._run, pool.run = pool.run, self._run_timed

    def _run_timed(self, *arguments: Any) -> Any:
        started = time.perf_counter()
        result = self._run(*arguments)
        self.compiled.append(1e6 * (time.perf_counter() - started))
        return result

    def play(self) -> None:
        for action in self._actions:
            started = time.perf_counter()
            self._step(action)
            self.whole.append(1e6 * (time.perf_counter() - started))


def measure() -> list[Table]:
    table: Table = [("warehouses", "compiled", "Python", "Python's share")]
    for envs in (8, 16, 32, 64, 128):
        batch = TimedBatch(envs)
        for _ in range(ROUNDS):
            batch.play()
        python = median(whole - part for whole, part in zip(batch.whole, batch.compiled, strict=True))
        compiled = median(batch.compiled)
        table.append((envs, f"{compiled:.0f}", f"{python:.0f}", f"{python / (compiled + python):.0%}"))
    return [table]
