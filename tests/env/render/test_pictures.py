import gymnasium as gym
import numpy as np
import pygame
import pytest
from PIL import ImageColor

import m2m_policies
from m2m_env import Move, WarehouseEnv
from m2m_env.render import palette
from tests.helpers import SMALL, env_from, play, step


def test_text_shows_robots_loads_and_goals():
    env = env_from("0ee#", "1...", transfers=[(0, 0, 2)], render_mode="ansi")
    step(env, [Move.WAIT, Move.RIGHT], {0: [(0, 0, 2)]})
    assert env.render().splitlines()[:3] == ["step 1", "L_+#", "_R.."]


def test_a_picture_shows_each_item_in_its_skus_colour():
    env = WarehouseEnv(**SMALL, density=0.5, render_mode="rgb_array")
    obs, _ = env.reset(seed=0)
    frame = env.render()
    rows, columns = np.nonzero((obs["items"] >= 0) & (obs["grid"] == 2))
    expected = [list(ImageColor.getrgb(palette.SKU_COLOURS[sku])) for sku in obs["items"][rows, columns]]
    assert len(expected) == 15
    assert frame[rows * 32 + 6, columns * 32 + 6] == pytest.approx(np.array(expected), abs=12)


def test_the_window_shows_the_picture_and_closing_it_lets_the_episode_go_on():
    env, reference = (
        WarehouseEnv(**SMALL, render_mode="human"),
        WarehouseEnv(**SMALL, render_mode="rgb_array"),
    )
    env.reset(seed=0), reference.reset(seed=0)
    assert np.array_equal(
        pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1), reference.render()
    )
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    assert [step(env)[0]["time"][0] for _ in range(2)] == [1, 2]
    assert not pygame.display.get_init()


def test_record_video_writes_a_film(tmp_path):
    env = gym.wrappers.RecordVideo(
        gym.make("M2M/WarehouseTiny-v0", render_mode="rgb_array", max_steps=8), str(tmp_path / "v")
    )
    list(play(env, m2m_policies.make("nearest"), 8))
    env.close()
    assert next((tmp_path / "v").glob("*.mp4")).stat().st_size > 2000
