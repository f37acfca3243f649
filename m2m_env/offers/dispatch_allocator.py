"""A policy over Dispatch observations, as an ordinary allocator."""

import inspect
from typing import Any

import numpy as np

from m2m_env.core.codes import NONE, Allocation
from m2m_env.core.floor import Floor
from m2m_env.core.integers import read_indices
from m2m_env.core.state import State
from m2m_env.core.workspace import Workspace
from m2m_env.errors import InputError
from m2m_env.offers.allocators import BaseAllocator
from m2m_env.offers.candidates import Shortlist, new_shortlist
from m2m_env.offers.choices import has_free_robot
from m2m_env.offers.features import N_ACTIONS
from m2m_env.offers.rounds import OBSERVATION_SIZE, Round, choose, describe_next, legal_actions
from m2m_env.offers.scaling import Scaling


class DispatchAllocator(BaseAllocator):
    """Wraps a function `(observation, mask) -> action`, or a Stable-Baselines3 model, which acts deterministically.

    A model that was trained under `VecNormalize` gets its observations normalised.
    """

    def __init__(self, chooser: Any) -> None:
        if not callable(chooser) and not hasattr(chooser, "predict"):
            raise InputError(
                f"{chooser!r} is neither a function (observation, mask) nor a model with predict()"
            )
        self._is_model = hasattr(chooser, "predict")
        # Of a model it keeps the policy alone, without the env and the logger.
        self._chooser = getattr(chooser, "policy", chooser) if self._is_model else chooser
        self._scaling = Scaling.of(chooser)
        self._takes_mask = (
            self._is_model and "action_masks" in inspect.signature(self._chooser.predict).parameters
        )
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
            action = read_indices("action", np.squeeze(self._act(observation)), (), N_ACTIONS)
            choose(round_, robot, action.item())

    def _act(self, observation: Any) -> Any:
        mask = legal_actions(observation)
        if not self._is_model:
            return self._chooser(observation, mask)
        return self._chooser.predict(
            self._scaling.apply(observation) if self._scaling else observation,
            deterministic=True,
            **({"action_masks": mask} if self._takes_mask else {}),
        )[0]
