"""What every environment does alike: it holds its episodes, and renders them."""

from typing import Any

import numpy as np

from m2m_env.checks.values import check_choice
from m2m_env.envs.common.episodes import Episodes
from m2m_env.render.text import as_text
from m2m_env.render.window import Window
from m2m_env.scenario import Scenario


class BaseEnv:
    metadata: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 15}  # noqa: RUF012

    def __init__(self, episodes: Episodes, render_mode: str | None) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self._episodes = episodes
        self.render_mode: str | None = render_mode
        self._window = Window(self.metadata["render_fps"])

    @property
    def scenario(self) -> Scenario:
        """The `Scenario` of the current episode, with any options of its reset."""
        return self._episodes.scenario

    def render(self) -> Any:
        """Draw the warehouse as `render_mode` says: as an array of pixels, as text, or in a window."""
        if self.render_mode is None:
            return None
        with self._episodes.guard.lock:
            obs = self._episodes.warehouse.observe()
        if self.render_mode == "ansi":
            return as_text(obs)
        from m2m_env.render.picture import draw  # most runs draw nothing, and need not import Pillow

        return np.array(draw(obs)) if self.render_mode == "rgb_array" else self._window.show(draw(obs))

    def close(self) -> None:
        """Close the window, if there is one."""
        self._window.close()

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()
