"""RLlib: its PettingZoo wrapper steps the env, and its episode class records that. Ray is not started."""

from ray.rllib.env.multi_agent_episode import MultiAgentEpisode
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv

import m2m_env

env = ParallelPettingZooEnv(m2m_env.parallel_env(observations="box", max_steps=100))
episode = MultiAgentEpisode(observation_space=env.observation_space, action_space=env.action_space)
observations, infos = env.reset(seed=0)
episode.add_env_reset(observations=observations, infos=infos)
while not episode.is_done:
    actions = {agent: info["action_mask"].argmax() for agent, info in infos.items()}
    observations, rewards, terminated, truncated, infos = env.step(actions)
    episode.add_env_step(observations, actions, rewards, infos, terminateds=terminated, truncateds=truncated)
print(f"{episode.get_return():.0f} tasks in {len(episode)} steps")
