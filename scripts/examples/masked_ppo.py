"""Masked PPO in one file, in CleanRL's style: all robots of a batch share one policy, and learn to drive."""

import argparse
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

ENV, WAREHOUSES, SEED = "m2m_env:M2M/FleetTiny-v0", 16, 1_000_000
STEPS, EPOCHS, MINIBATCHES = 32, 4, 4
GAMMA, LAMBDA, CLIP, ENTROPY, LEARNING_RATE = 0.9, 0.8, 0.2, 0.01, 1e-3


class Agent(nn.Module):
    def __init__(self, size: int, actions: int) -> None:
        super().__init__()
        self.body = nn.Sequential(nn.Linear(size, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh())
        self.actor, self.critic = nn.Linear(64, actions), nn.Linear(64, 1)

    def forward(self, obs: Tensor, mask: Tensor) -> tuple[Categorical, Tensor]:
        hidden = self.body(obs)
        return Categorical(logits=self.actor(hidden).masked_fill(mask == 0, -1e9)), self.critic(hidden)[
            ..., 0
        ]


@torch.no_grad()
def collect(
    envs: Any, agent: Agent, obs: Any, info: Any, ended: Tensor
) -> tuple[list[Tensor], Any, Any, Tensor]:
    """STEPS steps of every robot, with their advantages."""
    steps = []
    for _ in range(STEPS):
        seen, mask = torch.from_numpy(obs), torch.from_numpy(info["action_mask"])
        policy, value = agent(seen, mask)
        action = policy.sample()
        obs, _, terminated, truncated, info = envs.step(action.numpy())
        results = map(torch.from_numpy, (info["rewards"], terminated[:, None], truncated[:, None]))
        # The step after an episode's end only resets the env, so it teaches nothing.
        steps.append((seen, mask, action, policy.log_prob(action), value, ~ended, *results))
        ended = torch.from_numpy(terminated | truncated)
    seen, mask, action, log_prob, value, is_real, reward, terminal, cut = map(
        torch.stack, zip(*steps, strict=True)
    )
    later = agent(torch.from_numpy(obs), torch.from_numpy(info["action_mask"]))[1]
    advantage, running = torch.zeros_like(value), torch.zeros_like(later)
    for step in reversed(range(STEPS)):
        error = reward[step] + GAMMA * later * ~terminal[step] - value[step]
        running = error + GAMMA * LAMBDA * running * ~(terminal[step] | cut[step])
        advantage[step], later = running, value[step]
    batch = [
        each[is_real].flatten(0, 1) for each in (seen, mask, action, log_prob, advantage, advantage + value)
    ]
    return batch, obs, info, ended


def update(agent: Agent, optimiser: torch.optim.Optimizer, batch: list[Tensor]) -> None:
    for _ in range(EPOCHS):
        for chosen in torch.randperm(len(batch[0])).chunk(MINIBATCHES):
            seen, mask, action, old_log_prob, advantage, target = (each[chosen] for each in batch)
            policy, value = agent(seen, mask)
            ratio = (policy.log_prob(action) - old_log_prob).exp()
            advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
            gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
            loss = (0.5 * (value - target) ** 2 - gain - ENTROPY * policy.entropy()).mean()
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimiser.step()


@torch.no_grad()
def tasks_per_episode(agent: Agent) -> float:
    """On seeds that training never sees."""
    envs = gym.make_vec(ENV, 10, control="moves")
    (obs, info), total, truncated = envs.reset(seed=0), 0.0, np.zeros(1, bool)
    while not truncated.any():
        policy, _ = agent(torch.from_numpy(obs), torch.from_numpy(info["action_mask"]))
        obs, reward, _, truncated, info = envs.step(policy.sample().numpy())
        total += reward.mean()
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=60)
    updates = parser.parse_args().updates
    torch.manual_seed(SEED)
    torch.set_num_threads(1)
    envs = gym.make_vec(ENV, WAREHOUSES, control="moves", progress_reward=0.1)
    obs, info = envs.reset(seed=SEED)
    agent = Agent(obs.shape[-1], info["action_mask"].shape[-1])
    optimiser = torch.optim.Adam(agent.parameters(), LEARNING_RATE)
    print(f"before: {tasks_per_episode(agent):.1f} tasks an episode")
    ended = torch.zeros(WAREHOUSES, dtype=torch.bool)
    for _ in range(updates):
        batch, obs, info, ended = collect(envs, agent, obs, info, ended)
        update(agent, optimiser, batch)
    print(f"after: {tasks_per_episode(agent):.1f} tasks an episode")


if __name__ == "__main__":
    main()
