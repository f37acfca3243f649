"""The core of an environment, free of any library's API. Gymnasium, PettingZoo and the batches all step these.

A core's step is one kernel, `advance(data, resume_at, buffers, index)`. When it needs Python, as for a user's
planner, it returns a `ResumePoint`. Python then does that work in `handle_callback`, and calls the kernel again from
there.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from m2m_env.envs.common.episodes import Episodes, Options
from m2m_env.features import COMMON_FEATURES, DeclaresSupport
from m2m_env.jit.arrays import Code, Flags, Floats, Ints, Singles
from m2m_env.jit.buffer_pool import BufferPool, aligned_singles
from m2m_env.jit.decorators import inline
from m2m_env.jit.workspace import OwnsArrays
from m2m_env.sim.step import Ending, World, ending_of

Masks: TypeAlias = NDArray[np.int8]


class ResumePoint(Code):
    """Where `advance` begins."""

    DONE = 0  # the step is complete
    ACT = 1  # take the action
    MOVE = 2  # make the moves that Python has planned
    OPEN = 3  # prepare the first decision of an episode
    RESUME = 4  # go on after the robots have moved; at a decision, only write the results again


class StepBuffers(NamedTuple):
    """The actions and results of one step, with a row for each warehouse."""

    actions: Ints
    observations: Singles
    reward: Floats
    terminated: Flags
    truncated: Flags
    info: Any  # a NamedTuple of arrays, whose last is `action_mask`

    def arrays(self) -> list[Any]:
        return [*self[:-1], self.observations.base, *self.info]

    def clear(self) -> StepBuffers:
        self.reward.fill(0)
        self.terminated.fill(False)
        self.truncated.fill(False)
        return self


@inline
def report_ending(world: World, buffers: StepBuffers, index: int) -> None:
    """Set `terminated` or `truncated` if the episode is over.

    `StepBuffers.clear` has reset both, because threads would slow each other down by writing them at every step.
    """
    ending = ending_of(world)
    if ending == Ending.TERMINATED:
        buffers.terminated[index] = True
    elif ending == Ending.TRUNCATED:
        buffers.truncated[index] = True


class EnvCore(OwnsArrays, DeclaresSupport, ABC):
    _supports = COMMON_FEATURES

    name: str
    _role = "env"
    episodes: Episodes
    observation_space: spaces.Space[Any]
    row_shape: tuple[int, ...]  # of one warehouse's observation, as the kernel writes it
    action_space: spaces.Space[Any]
    n_actions: int  # for each robot in Fleet, and else in all
    mask: Masks  # as last reported
    data: Any  # the struct that `advance` works on, which is made anew for each episode
    has_extras = False  # whether `add_extras` has anything to do

    @property
    @abstractmethod
    def advance(self) -> Callable[[Any, int, StepBuffers, int], int]: ...

    @abstractmethod
    def begin(self, seed: int | None, options: Options = None) -> None:
        """Start an episode. The next call of `advance` has to begin at `ResumePoint.OPEN`."""

    @abstractmethod
    def handle_callback(self, resume_at: int) -> None:
        """Do the work in Python that the kernel stopped for."""

    @abstractmethod
    def _new_info(self, count: int) -> Any: ...

    def add_extras(self, buffers: StepBuffers, index: int) -> None:
        """Add what only Python can compute, such as a user's features, to one warehouse's results."""

    def present(self, observations: Singles) -> Any:
        """One row of observations, or all, in the form of the observation space. It makes views, not copies."""
        return observations

    def finish(self, buffers: StepBuffers) -> StepBuffers:
        """Complete the results of all warehouses, once the kernel has written them."""
        return buffers

    def new_buffers(self, count: int) -> StepBuffers:
        actions = np.zeros((count, *self.mask.shape[:-1]), np.int32)
        observations = aligned_singles((count, *self.row_shape))
        ends = np.zeros(count, bool), np.zeros(count, bool)
        return StepBuffers(actions, observations, np.zeros(count), *ends, self._new_info(count))

    def reset(self, seed: int | None, options: Options, buffers: StepBuffers) -> StepBuffers:
        self.begin(seed, options)
        return self.run(buffers, ResumePoint.OPEN.value)

    def run(self, buffers: StepBuffers, resume_at: int = ResumePoint.ACT.value) -> StepBuffers:
        """Step one warehouse with the validated action in `buffers`, and write the results there.

        The caller has checked that the episode is ready, and holds the lock of its guard.
        """
        advance, guard, bit = self.advance, self.episodes.guard, self.episodes.bit
        guard.unfinished |= bit
        while resume_at := advance(self.data, resume_at, buffers, 0):
            self.handle_callback(resume_at)
        if self.has_extras:
            self.add_extras(buffers, 0)
        guard.unfinished &= ~bit
        return self.finish(buffers)


class BufferSupply:
    """Hands out cleared `StepBuffers` to which nothing else holds a reference."""

    def __init__(self, core: EnvCore, count: int) -> None:
        self._core, self._count, self._pool = core, count, BufferPool()

    def take(self) -> StepBuffers:
        return self._pool.take(self._build).clear()

    def _build(self) -> list[Any]:
        buffers = self._core.new_buffers(self._count)
        return [buffers, *buffers.arrays()]
