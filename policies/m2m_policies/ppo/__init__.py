"""`ppo` and other networks that were trained with Stable-Baselines3, run without torch."""
