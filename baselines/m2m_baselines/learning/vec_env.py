"""Our batches as Stable-Baselines3 `VecEnv`s."""

import importlib
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import concatenate, create_empty_array
from stable_baselines3.common.vec_env import VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from m2m_env.checks.values import check_integer
from m2m_env.envs.vector.batch import Batch
from m2m_env.errors import InputError

_TRUNCATED = "TimeLimit.truncated"


class BatchVecEnv(VecEnv):
    """In a Fleet batch every robot is one of the envs, so that all share one policy."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.envs = batch, batch.envs
        observations = batch.single_observation_space
        *robots, size = observations.shape or (0,)
        self._robots, self._per_robot = robots[0] if robots else 1, bool(robots)
        if robots:
            observations = spaces.Box(-1.0, 1.0, (size,), np.float32)
        super().__init__(
            batch.num_envs * self._robots, observations, spaces.Discrete(batch.action_masks().shape[-1])
        )
        self.metadata = dict(batch.metadata)

    def reset(self) -> Any:
        """A warehouse takes the options that were set for its first robot."""
        each = zip(self.envs, self._seeds, self._options[:: self._robots], strict=False)
        observations, infos = zip(
            *(env.reset(seed=seed, options=options) for env, seed, options in each), strict=True
        )
        self.reset_infos = self._split({name: np.array([info[name] for info in infos]) for name in infos[0]})
        self._reset_seeds()
        self._reset_options()
        space: Any = self.batch.single_observation_space
        stacked: Any = create_empty_array(space, len(observations))
        return self._by_env(concatenate(space, observations, stacked))

    def _by_env(self, observations: Any) -> Any:
        return observations.reshape(-1, observations.shape[-1]) if self._per_robot else observations

    def _split(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """A batch's info as one for each env."""
        names = [name for name in info if not name.startswith(("_", "final_"))]
        columns = [info[name].reshape(self.num_envs, -1) for name in names]
        values = (column.ravel().tolist() if column.shape[1] == 1 else column for column in columns)
        return [dict(zip(names, own, strict=True)) for own in zip(*values, strict=True)]

    def step_async(self, actions: Any) -> None:
        self._actions = np.reshape(actions, self.batch.action_space.shape or ())

    def step_wait(self) -> VecEnvStepReturn:
        observations, totals, terminated, truncated, info = self.batch.step(self._actions)
        rewards, infos = info["rewards"] if self._per_robot else totals, self._split(info)
        for own_info in infos:
            own_info[_TRUNCATED] = False
        # Where an episode has ended, the info is its last, and that of the next goes to `reset_infos`.
        finals = self._split(info["final_info"]) if "final_info" in info else []
        for index in np.flatnonzero(terminated | truncated).tolist():
            if self._per_robot:
                rewards[index] = info["final_info"]["rewards"][index]
            final = info["final_obs"][index]
            for own, last in enumerate(final if self._per_robot else [final], index * self._robots):
                ending = {"terminal_observation": last, _TRUNCATED: bool(truncated[index])}
                del infos[own][_TRUNCATED]
                self.reset_infos[own], infos[own] = infos[own], finals[own] | ending
        ended = (terminated | truncated).repeat(self._robots)
        return self._by_env(observations), rewards.astype(np.float32).ravel(), ended, infos

    def get_images(self) -> list[Any]:
        """One frame for each warehouse, which `render` tiles."""
        return list(self.batch.render() or ())

    def render(self, mode: str | None = None) -> Any:
        if self.render_mode in ("ansi", "human") and mode in (None, self.render_mode):
            return "\n\n".join(text for text in self.get_images() if text) or None
        return super().render(mode)

    def _envs_at(self, indices: VecEnvIndices) -> list[Any]:
        """In Fleet, a warehouse answers for each of its robots."""
        return [
            self.envs[range(self.num_envs)[index] // self._robots] for index in self._get_indices(indices)
        ]

    def has_attr(self, attr_name: str) -> bool:
        return all(hasattr(env, attr_name) for env in self.envs) or hasattr(self.batch, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute that only the batch has, such as `threads`, is given for every env."""
        return [
            getattr(env if hasattr(env, attr_name) else self.batch, attr_name)
            for env in self._envs_at(indices)
        ]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env in self._envs_at(indices):
            setattr(env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            return [getattr(env, method_name)(*args, **kwargs) for env in self._envs_at(indices)]
        masks = self.batch.action_masks().reshape(self.num_envs, -1)
        return [masks[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.batch.close()


def make_vec_env(
    env_id: str = "M2M/Dispatch-v0", n_warehouses: int = 8, seed: int | None = None, **settings: Any
) -> VecEnv:
    """Make a monitored Stable-Baselines3 `VecEnv` with action masks, whose warehouses step in one compiled call.

    Args:
        env_id: A Dispatch, Assign or Fleet id. For Fleet, each robot is presented as an env.
        n_warehouses: How many warehouses to run.
        seed: The seed of the first warehouse. Warehouse `i` gets `seed + i`.
        **settings: Any argument of that env.
    """
    module, _, env_id = env_id.rpartition(":")
    if module:  # Gymnasium's `make` imports it, but its `spec` does not
        importlib.import_module(module)
    if gym.spec(env_id).vector_entry_point is None:
        raise InputError(f"{env_id} has no batched form; use a Dispatch, Assign or Fleet id")
    batch = gym.make_vec(env_id, n_warehouses, autoreset_mode="SameStep", **settings)
    env = BatchVecEnv(batch)  # type: ignore[arg-type]
    if seed is not None:
        env.seed(check_integer("seed", seed, 0))
    return VecMonitor(env)
