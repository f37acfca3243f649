"""SuperSuit: stack frames, and train one policy for all robots on the vector env that it makes."""

import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor

import m2m_env

scenario = m2m_env.Scenario(layout="open-12x10", n_robots=4, max_steps=100)
env = m2m_env.parallel_env(scenario, control="moves", observations="box", progress_reward=0.1)
env = supersuit.pettingzoo_env_to_vec_env_v1(supersuit.frame_stack_v1(env, 2))
envs = VecMonitor(supersuit.concat_vec_envs_v1(env, 4, base_class="stable_baselines3"))
model = PPO("MlpPolicy", envs, 1e-3, n_steps=100, batch_size=400, gamma=0.8, stats_window_size=16)
for _ in range(8):
    model.learn(1600, reset_num_timesteps=False)
    print(f"reward an episode: {sum(episode['r'] for episode in model.ep_info_buffer or []) / 16:.2f}")
