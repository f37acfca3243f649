"""Stable-Baselines3: MaskablePPO with normalising, evaluation and a video. The envs have a VecMonitor."""

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3.common.vec_env import VecNormalize, VecVideoRecorder

from m2m_baselines.learning import make_vec_env

envs, unseen = (
    VecVideoRecorder(
        VecNormalize(make_vec_env("M2M/DispatchTiny-v0", 4, seed, render_mode="rgb_array"), training=trains),
        f"videos/{seed}",
        lambda step: step == 0,
        video_length=20,
    )
    for seed, trains in ((1_000_000, True), (0, False))
)
model = MaskablePPO("MlpPolicy", envs, 1e-3, n_steps=128, gamma=0.8, seed=1_000_000)
model.learn(4096, MaskableEvalCallback(unseen, eval_freq=512, n_eval_episodes=4))
