"""A policy over Dispatch observations, as an ordinary allocator."""

from typing import Any

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import has_free_robot
from m2m_env.allocation.job_index import JobIndexCache
from m2m_env.envs.common.choosers import Chooser
from m2m_env.envs.common.own_features import FeatureFunction, OwnFeatures
from m2m_env.envs.dispatch.candidates import Shortlist, new_shortlist
from m2m_env.envs.dispatch.rounds import (
    OBSERVATION_SIZE,
    Round,
    choose,
    describe_next,
    legal_actions,
    with_own_features,
)
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State


class DispatchAllocator(BaseAllocator):
    """What was trained in `M2M/Dispatch-v0`, as an `Allocator` that can be compared with the experts.

    Args:
        chooser: A function `(observation, mask) -> action`, or a Stable-Baselines3 model, which then acts
            deterministically. A model that was trained under `VecNormalize` gets its observations normalised.
        features: The function of your own features that the env was given, if any.

    Example:
        >>> cheapest = m2m_env.DispatchAllocator(lambda observation, mask: 0)
        >>> policy = m2m_policies.Expert(cheapest, m2m_env.make_planner())
    """

    _supports = COMMON_FEATURES

    def __init__(self, chooser: Any, features: FeatureFunction | None = None) -> None:
        self._chooser, self._own = Chooser(chooser), None if features is None else OwnFeatures(features)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._workspace: Workspace[Shortlist] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        jobs, robot = state.allocation.copy(), NONE
        if not has_free_robot(jobs):
            return jobs
        shortlist = self._workspace.fit((floor, len(jobs)), lambda: new_shortlist(floor, len(jobs)))
        round_ = Round(self._memory.open(state, floor, jobs), shortlist, jobs)
        while True:
            observation = np.empty(OBSERVATION_SIZE, np.float32)
            if (robot := describe_next(round_, robot + 1, observation)) == NONE:
                return jobs
            if self._own:
                observation = with_own_features(observation, round_, floor, robot, self._own)
            choose(round_, robot, self._chooser(observation, legal_actions(observation)))


def count_own_features(own: OwnFeatures, state: State, floor: Floor) -> int:
    """Call the user's function on a first decision, to learn how many features it gives."""
    jobs, observation = state.allocation.copy(), np.empty(OBSERVATION_SIZE, np.float32)
    round_ = Round(JobIndexCache().open(state, floor, jobs), new_shortlist(floor, len(jobs)), jobs)
    with_own_features(observation, round_, floor, describe_next(round_, 0, observation), own)
    return own.count
