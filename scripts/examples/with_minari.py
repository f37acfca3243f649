"""Minari: record an expert, open the dataset, and play an episode again in the recovered env."""

import subprocess
import sys

import minari

command = "dataset warehouse/m2m-v0 --policy m2m --layout restricted-17x20 --robots 10 --steps 200"
if "warehouse/m2m-v0" not in minari.list_local_datasets():
    subprocess.run([sys.executable, "-m", "m2m_cli", *command.split()], check=True)
dataset = minari.load_dataset("warehouse/m2m-v0")
env, episode = dataset.recover_environment(), dataset[0]
env.reset(seed=0)
rewards = [
    env.step({name: part[t] for name, part in episode.actions.items()})[1] for t in range(len(episode))
]
print(f"{episode.rewards.sum():.0f} tasks recorded, and {sum(rewards):.0f} when played again")
