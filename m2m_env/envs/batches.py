"""Many warehouses stepped together, with arrays in and out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from m2m_env.core.codes import Flags, Floats, Singles
from m2m_env.core.state import read_indices
from m2m_env.envs.base import Viewable
from m2m_env.envs.control import Control
from m2m_env.envs.dispatch_env import DispatchControl
from m2m_env.envs.fleet_env import FleetControl
from m2m_env.errors import InputError, check_choice, check_integer
from m2m_env.scenario import Scenario, ScenarioLike


class Batch(VectorEnv[Singles, Any, Any]):
    """Gives what Gymnasium's `SyncVectorEnv` gives for the same envs, and `action_masks()`."""

    def __init__(
        self,
        kind: type[DispatchControl | FleetControl],
        num_envs: int = 1,
        scenario: ScenarioLike = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        check_integer("num_envs", num_envs, 1)
        modes = [AutoresetMode.NEXT_STEP.value, AutoresetMode.SAME_STEP.value]
        check_choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), modes)
        settings = {name: options.pop(name) for name in Scenario.setting_names() if name in options}
        self.scenario = Scenario.of(scenario, **settings)
        self._controls: list[Control] = [kind(self.scenario, **options) for _ in range(num_envs)]
        self._viewers = [Viewable(each.episodes, render_mode) for each in self._controls]
        self.num_envs, self.render_mode = num_envs, render_mode
        self.metadata = {**Viewable.metadata, "autoreset_mode": AutoresetMode(autoreset_mode)}
        first = self._controls[0]
        self.single_observation_space, self.single_action_space = first.observation_space, first.action_space
        self.observation_space = batch_space(first.observation_space, num_envs)
        self.action_space = batch_space(first.action_space, num_envs)
        self._shape = (num_envs, *(first.action_space.shape or ()))
        self._masks = np.ones((*self._shape, first.n_actions), bool)
        self._ended = [False] * num_envs

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """One seed gives warehouse `i` the seed `seed + i`."""
        seeds = (
            seed
            if isinstance(seed, Sequence)
            else [None if seed is None else seed + i for i in range(self.num_envs)]
        )
        if len(seeds) != self.num_envs:
            raise InputError(f"{len(seeds)} seeds for {self.num_envs} envs")
        for control, own_seed in zip(self._controls, seeds, strict=True):
            control.reset(own_seed)
        self._ended = [False] * self.num_envs
        return self._observe(), self._infos()

    def step(self, actions: Any) -> tuple[Singles, Floats, Flags, Flags, dict[str, Any]]:
        chosen = read_indices("actions", actions, self._shape, self._controls[0].n_actions)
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
                self._ended[index] = self.metadata["autoreset_mode"] == AutoresetMode.NEXT_STEP
                if not self._ended[index]:
                    last = np.empty(control.observation_space.shape, np.float32)
                    control.observe(last, self._masks[index])
                    self._add_info(finals, {"final_obs": last, "final_info": control.info()}, index)
                    control.reset(None)
        return self._observe(), rewards, terminated, truncated, self._infos() | finals

    def action_masks(self) -> Flags:
        """(envs, actions) for Dispatch, and (envs, robots, actions) for Fleet."""
        return self._masks.copy()

    def render(self) -> Any:
        return tuple(viewer.render() for viewer in self._viewers)

    def close_extras(self, **kwargs: Any) -> None:
        for viewer in getattr(self, "_viewers", ()):
            viewer.close()

    def _observe(self) -> Singles:
        observations = np.empty((self.num_envs, *self._controls[0].observation_space.shape), np.float32)
        for control, observation, mask in zip(self._controls, observations, self._masks, strict=True):
            control.observe(observation, mask)
        return observations

    def _infos(self) -> dict[str, Any]:
        each = [control.info() for control in self._controls]
        infos = {key: np.array([info[key] for info in each]) for key in each[0]}
        return infos | {f"_{key}": np.ones(self.num_envs, bool) for key in infos}


def dispatch_batch(**options: Any) -> Batch:
    return Batch(DispatchControl, **options)


def fleet_batch(**options: Any) -> Batch:
    return Batch(FleetControl, **options)
