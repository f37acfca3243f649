"""Each example for another library runs, and gets somewhere. `make test-libraries` installs them all."""

import os
import re

import pytest

from tests.helpers import ROOT, python

pytest.importorskip("benchmarl")


@pytest.fixture
def run(tmp_path):
    def run_example(name):
        # Two examples run at once, and torch's threads would fight over the cores.
        variables = {**os.environ, "OMP_NUM_THREADS": "1", "MINARI_DATASETS_PATH": str(tmp_path)}
        done = python(ROOT / f"scripts/examples/{name}.py", cwd=tmp_path, env=variables)
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout

    return run_example


def numbers_after(words, text):
    return [float(number) for number in re.findall(rf"{words}(-?[\d.]+)", text)]


def test_torchrl_learns(run):
    rewards = numbers_after("reward a decision: ", run("with_torchrl"))
    assert min(rewards[-3:]) > max(rewards[:3])


def test_benchmarl_learns(run, tmp_path):
    run("with_benchmarl")
    (curve,) = tmp_path.rglob("collection_reward_episode_reward_mean.csv")
    returns = numbers_after(",", curve.read_text())
    assert returns[-1] > returns[0] + 3


def test_supersuit_learns(run):
    rewards = numbers_after("reward an episode: ", run("with_supersuit"))
    assert rewards[-1] > rewards[0] + 3


def test_minari_plays_again_what_it_recorded(run):
    recorded, again = numbers_after("", run("with_minari"))
    assert recorded == again > 30


def test_stable_baselines3_evaluates_and_films(run, tmp_path):
    from moviepy import VideoFileClip

    assert min(numbers_after("episode_reward=", run("with_stable_baselines3"))) > 10
    with VideoFileClip(next(tmp_path.rglob("1000000/*.mp4"))) as clip:
        first, *_, last = clip.iter_frames()
    assert (first != last).mean() > 0.01


def test_rllibs_wrapper_steps_a_whole_episode(run):
    tasks, steps = numbers_after("", run("with_rllib"))
    assert (tasks > 100, steps) == (True, 100)


def test_masked_ppo_learns(run):
    before, after = numbers_after(": ", run("masked_ppo"))
    assert after > before + 20
