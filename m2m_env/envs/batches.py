"""Many warehouses stepped together, with arrays in and out."""

import enum
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import SyncVectorEnv

from m2m_env.core.codes import Flags, Floats, Singles
from m2m_env.core.integers import read_indices
from m2m_env.envs.dispatch_env import DispatchEnv
from m2m_env.envs.fleet_env import FleetEnv
from m2m_env.errors import InputError, check_choice, check_integer
from m2m_env.scenario import Scenario, ScenarioLike

_MODES = {"NEXT_STEP": "NextStep", "SAME_STEP": "SameStep", "DISABLED": "Disabled"}
# Gymnasium 1.0 has no such class.
AutoresetMode: Any = getattr(gymnasium.vector, "AutoresetMode", None) or enum.Enum(
    "AutoresetMode", _MODES, module=__name__
)


class Batch(SyncVectorEnv):
    """A `SyncVectorEnv` of Dispatch or Fleet envs that steps them with less overhead, and has `action_masks()`."""

    envs: list[Any]

    def __init__(
        self,
        kind: type[DispatchEnv | FleetEnv],
        num_envs: int = 1,
        scenario: ScenarioLike = None,
        autoreset_mode: Any = "NextStep",
        **options: Any,
    ) -> None:
        check_choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES.values())
        settings = {name: options.pop(name) for name in Scenario.setting_names() if name in options}
        self.scenario = Scenario.of(scenario, **settings)
        super().__init__(
            [functools.partial(kind, self.scenario, **options)] * check_integer("num_envs", num_envs, 1)
        )
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._controls = [env._control for env in self.envs]
        self._shape = (self.num_envs, *(self.single_action_space.shape or ()))
        self._ended = [False] * self.num_envs

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """One seed gives warehouse `i` the seed `seed + i`. The option `reset_mask` says which are reset."""
        seeds, chosen = self._read_seeds(seed), np.ones(self.num_envs, bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            chosen = np.asarray(options.pop("reset_mask"))
            if chosen.dtype != bool or chosen.shape != (self.num_envs,) or not chosen.any():
                raise InputError(
                    f"reset_mask={chosen}, but it must be {self.num_envs} booleans, one or more of them true"
                )
        infos: dict[str, Any] = {}
        for index in np.flatnonzero(chosen).tolist():
            self._add_info(infos, self.envs[index].reset(seed=seeds[index], options=options)[1], index)
            self._ended[index] = False
        if not all(control.episodes.has_started for control in self._controls):
            raise ResetNeeded("reset every env before resetting some with reset_mask")
        return self._observe(), infos

    def step(self, actions: Any) -> tuple[Singles, Floats, Flags, Flags, dict[str, Any]]:
        chosen = read_indices("actions", actions, self._shape, self._controls[0].n_actions)
        if self.autoreset_mode == AutoresetMode.DISABLED and any(self._ended):
            raise ResetNeeded(f"env {self._ended.index(True)} has ended; reset it with the option reset_mask")
        rewards = np.zeros(self.num_envs)
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        finals: dict[str, Any] = {}
        for index, control in enumerate(self._controls):
            warehouse = control.episodes.warehouse
            if self._ended[index]:
                control.reset(None)
                self._ended[index] = False
                continue
            rewards[index] = control.step(chosen[index, ...])
            if warehouse.is_over:
                terminated[index], truncated[index] = warehouse.terminated, warehouse.truncated
                self._ended[index] = self.autoreset_mode != AutoresetMode.SAME_STEP
                if not self._ended[index]:
                    last = self.envs[index]._observe()
                    self._add_info(finals, {"final_obs": last, "final_info": control.info()}, index)
                    control.reset(None)
        return self._observe(), rewards, terminated, truncated, self._infos() | finals

    def action_masks(self) -> Flags:
        """(envs, actions) for Dispatch, and (envs, robots, actions) for Fleet."""
        return np.array([env._mask for env in self.envs])

    def _read_seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            return [check_integer("seed", seed, 0) + index for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds for {self.num_envs} envs")
        return [None if own is None else check_integer("seed", own, 0) for own in seed]

    def _observe(self) -> Singles:
        observations = np.empty(self.observation_space.shape or (), np.float32)
        for env, observation in zip(self.envs, observations, strict=True):
            env._observe_into(observation)
        return observations

    def _infos(self) -> dict[str, Any]:
        each = [control.info() for control in self._controls]
        infos = {key: np.array([info[key] for info in each]) for key in each[0]}
        return infos | {f"_{key}": np.ones(self.num_envs, bool) for key in infos}


# Stored Gymnasium specs and datasets name these two by their paths.
def dispatch_batch(**options: Any) -> Batch:
    return Batch(DispatchEnv, **options)


def fleet_batch(**options: Any) -> Batch:
    return Batch(FleetEnv, **options)
