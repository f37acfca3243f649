"""`M2M/Fleet-v0` and the PettingZoo envs, in which each robot is an agent."""
