"""BenchMARL: MAPPO on the PettingZoo env, with a critic that sees the global state."""

from typing import Any

from benchmarl import algorithms, environments, experiment, models
from torchrl.envs import PettingZooWrapper

import m2m_env


class Warehouse(environments.PettingZooClass):  # type: ignore[misc]
    def get_env_fun(self, num_envs: int, continuous_actions: bool, seed: int, device: Any) -> Any:
        options = {"observations": "box", "state": "normalised", "control": "moves", **self.config}
        return lambda: PettingZooWrapper(m2m_env.parallel_env(**options), True, use_mask=True, seed=seed)

    def supports_discrete_actions(self) -> bool:
        return True


task = Warehouse("tiny", {"layout": "open-12x10", "n_robots": 4, "progress_reward": 0.1, "max_cycles": 100})
config = experiment.ExperimentConfig.get_from_yaml()
vars(config).update(max_n_frames=3200, on_policy_collected_frames_per_batch=400, lr=1e-3, gamma=0.8)
vars(config).update(on_policy_n_envs_per_worker=1, on_policy_n_minibatch_iters=10, evaluation=False)
config.loggers, config.save_folder = ["csv"], "."
mappo, mlp = algorithms.MappoConfig.get_from_yaml(), models.MlpConfig.get_from_yaml()
experiment.Experiment(task, mappo, mlp, 1_000_000, config).run()
