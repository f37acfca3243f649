"""What `league` charges for a task. Prices are in steps."""

import numpy as np

from m2m_env.jit.arrays import NONE, Flags, Floats, Ints, Longs, ints
from m2m_env.state.state import State

_AGE = 0.05
"""A task that is worth doing grows cheaper by this much a step, or those in remote places would fill the pool."""
_QUEUE = 0.02
"""It also gains this share of a mean task for each such task on the same cell, since robots seldom come there."""
_MOST_SKIPPED = 0.9
_SAMPLE = 4096


class Prices:
    """It learns from what it sees how long tasks are, and how much longer they take in traffic."""

    def __init__(self, robots: int, pool: int) -> None:
        self._measured, self.lengths = ints((3, pool)), ints(pool, 0)
        self._sample, self._seen = ints(0), 0
        # The id and length of the task that each robot carries, and when it began.
        self._trips = ints((3, robots))
        self._taken, self._planned = 12.0, 10.0

    @property
    def slowdown(self) -> float:
        """The steps that recent tasks took, for each step of their length."""
        return self._taken / self._planned

    def find_new_tasks(self, state: State, is_open: Flags) -> Longs:
        """The slots whose task has not been measured. Pass their lengths to `add_lengths`."""
        tasks = np.array([state.task_id, state.task_start, state.task_destination])
        slots, self._measured = np.flatnonzero(is_open & (tasks != self._measured).any(axis=0)), tasks
        return slots

    def add_lengths(self, slots: Longs, lengths: Ints) -> None:
        self.lengths[slots], self._seen = lengths, self._seen + len(slots)
        self._sample = np.append(self._sample, lengths)[-_SAMPLE:]

    def follow_trips(self, state: State) -> None:
        """Call it at every step, after `add_lengths`."""
        if self._trips.shape[1] != len(slots := state.robot_task):
            self._trips = ints((3, len(slots)))  # robots have gone on or off duty
        (tasks, lengths, began), time = self._trips, state.time.item()
        carried = np.where(slots == NONE, NONE, state.task_id[slots])
        has_changed = carried != tasks
        is_done = has_changed & (tasks != NONE) & (carried == NONE)
        kept = (1 - 1 / (len(slots) + 10)) ** np.count_nonzero(is_done)
        self._taken = kept * self._taken + (time - began[is_done]).sum()
        self._planned = kept * self._planned + lengths[is_done].sum()
        tasks[:], lengths[has_changed], began[has_changed] = carried, self.lengths[slots[has_changed]], time

    def of_tasks(self, state: State, slots: Longs, working: int, left: int) -> Floats:
        """The price of each task, without the trip to its start. `left` is the time until the end, or 0 if unknown.

        The pool will end up holding the longest tasks, so only the length beyond that of the shortest such is charged.
        """
        lengths, time, mean = self.lengths[slots], state.time.item(), max(1.0, self._sample.mean())
        ahead = left or max(time, 10 * mean)
        total = self._seen + ahead * working / (mean * self.slowdown)
        skipped = np.clip((len(self.lengths) - working) / total, 0, _MOST_SKIPPED)
        excess = lengths - np.quantile(self._sample, 1 - skipped)
        age, starts = np.minimum(time - state.task_released[slots], 2 * mean), state.task_start[slots]
        bonus = _AGE * age + _QUEUE * mean * (np.bincount(starts, excess <= 0)[starts] - 1)
        prices: Floats = np.where(excess > 0, excess, -min(1, ahead / mean) * bonus)
        return prices

    def for_the_end(self, steps: Floats | Ints, left: int) -> Floats:
        """What jobs of so many steps pay for being late. It reaches a whole mean task at a tenth of the time left."""
        late = np.maximum(0, steps - left / self.slowdown)
        return late + self._sample.mean() * np.minimum(1, late / (0.1 * left + 2))
