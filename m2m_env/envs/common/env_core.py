"""What a learner controls, free of any library's API. Gymnasium, PettingZoo and the batches all step these.

A control's step is one kernel, `go_on(parts, stage, rows, index)`. Where it needs Python, as for a user's planner,
it returns the stage from which to go on once Python has attended to that.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from m2m_env.envs.common.episodes import Episodes, Options
from m2m_env.jit.arrays import Code, Flags, Floats, Ints, Singles
from m2m_env.jit.buffer_pool import Recycler, aligned_singles
from m2m_env.jit.decorators import inline
from m2m_env.jit.pickling import OwnsArrays
from m2m_env.sim.step import Ending, World, ending_of

Masks: TypeAlias = NDArray[np.int8]


class Stage(Code):
    DONE = 0
    ACT = 1  # take the action
    MOVE = 2  # make the moves that Python has planned
    OPEN = 3  # make the first offers of an episode
    RESUME = 4  # the robots have moved; at a decision, this only reports again


class Rows(NamedTuple):
    """The actions and results of one step, with a row for each warehouse."""

    actions: Ints
    observations: Singles
    reward: Floats
    terminated: Flags
    truncated: Flags
    info: Any  # a NamedTuple of arrays, whose last is `action_mask`

    def arrays(self) -> list[Any]:
        return [*self[:-1], self.observations.base, *self.info]

    def clear(self) -> Rows:
        self.reward.fill(0)
        self.terminated.fill(False)
        self.truncated.fill(False)
        return self


@inline
def report_ending(world: World, rows: Rows, index: int) -> None:
    """Threads would slow each other down if they wrote the flags at every step, so `clear` is called first."""
    ending = ending_of(world)
    if ending == Ending.TERMINATED:
        rows.terminated[index] = True
    elif ending == Ending.TRUNCATED:
        rows.truncated[index] = True


class Control(OwnsArrays, ABC):
    episodes: Episodes
    observation_space: spaces.Space[Any]
    row_shape: tuple[int, ...]  # of one warehouse's observation, as the kernel writes it
    action_space: spaces.Space[Any]
    n_actions: int  # for each chooser
    mask: Masks  # as last reported
    parts: Any  # the group that `go_on` works on, new for each episode
    has_more = False  # whether `add_more` has anything to do

    @property
    @abstractmethod
    def go_on(self) -> Callable[[Any, int, Rows, int], int]: ...

    @abstractmethod
    def begin(self, seed: int | None, options: Options = None) -> None:
        """Start an episode, which then goes on from `Stage.OPEN`."""

    @abstractmethod
    def attend(self, stage: int) -> None:
        """Do what the kernel stopped for."""

    @abstractmethod
    def _new_info(self, count: int) -> Any: ...

    def add_more(self, rows: Rows, index: int) -> None:
        """Write what Python has to add to this warehouse's row, once the kernel is done."""

    def present(self, observations: Singles) -> Any:
        """One row of observations, or all, in the form of the observation space. It makes views, not copies."""
        return observations

    def settle(self, rows: Rows) -> Rows:
        """Complete the rows that the kernel has written."""
        return rows

    def new_rows(self, count: int) -> Rows:
        actions = np.zeros((count, *self.mask.shape[:-1]), np.int32)
        observations = aligned_singles((count, *self.row_shape))
        ends = np.zeros(count, bool), np.zeros(count, bool)
        return Rows(actions, observations, np.zeros(count), *ends, self._new_info(count))

    def reset(self, seed: int | None, options: Options, rows: Rows) -> Rows:
        self.begin(seed, options)
        return self.run(rows, Stage.OPEN.value)

    def run(self, rows: Rows, stage: int = Stage.ACT.value) -> Rows:
        """Step an episode that is ready, with the validated action in the one row of `rows`, and fill in the rest.

        The caller holds the lock of the episodes' guard.
        """
        go_on, guard, bit = self.go_on, self.episodes.guard, self.episodes.bit
        guard.unfinished |= bit
        while stage := go_on(self.parts, stage, rows, 0):
            self.attend(stage)
        if self.has_more:
            self.add_more(rows, 0)
        guard.unfinished &= ~bit
        return self.settle(rows)


class RowSupply:
    """Cleared rows that nobody else holds any part of."""

    def __init__(self, control: Control, count: int) -> None:
        self._control, self._count, self._recycler = control, count, Recycler()

    def take(self) -> Rows:
        return self._recycler.take(self._build).clear()

    def _build(self) -> list[Any]:
        rows = self._control.new_rows(self._count)
        return [rows, *rows.arrays()]
