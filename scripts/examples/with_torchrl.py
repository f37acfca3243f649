"""TorchRL: REINFORCE on Dispatch, with one small network that scores every candidate."""

import torch
from tensordict.nn import TensorDictModule
from torchrl import envs, modules

torch.manual_seed(0)
env = envs.GymEnv("m2m_env:M2M/DispatchTiny-v0", categorical_action_encoding=True)
env.set_seed(1_000_000)
scorer = torch.nn.Sequential(torch.nn.Unflatten(-1, (21, 18)), torch.nn.Linear(18, 1), torch.nn.Flatten(-2))
scores = TensorDictModule(lambda obs: (scorer(obs), obs[..., ::18] > 0), ["observation"], ["logits", "mask"])
actor = modules.ProbabilisticActor(scores, ["logits", "mask"], distribution_class=modules.MaskedCategorical)
optimiser = torch.optim.Adam(scorer.parameters(), 0.1)
for _ in range(15):
    with torch.no_grad(), envs.set_exploration_type(envs.ExplorationType.RANDOM):
        batch = env.rollout(200, actor, break_when_any_done=False)
    reward = batch["next", "reward"].squeeze(-1)
    optimiser.zero_grad()
    (actor.get_dist(batch).log_prob(batch["action"]) * (reward.mean() - reward)).mean().backward()
    optimiser.step()
    print(f"reward a decision: {reward.mean():.3f}")
