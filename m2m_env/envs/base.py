"""What every environment does alike: settings, seeds, rendering, and calling its helpers."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from m2m_env.errors import check_choice, check_integer
from m2m_env.render.picture import draw
from m2m_env.render.text import as_text
from m2m_env.render.window import Window
from m2m_env.scenario import Scenario, ScenarioLike
from m2m_env.sim.warehouse import Warehouse


class Episodes:
    """Starts episodes of one scenario. A seed gives the same warehouse through every environment."""

    def __init__(self, scenario: ScenarioLike, settings: dict[str, Any]) -> None:
        self.scenario = Scenario.of(scenario, **settings)
        self._seeds = np.random.default_rng()
        self._warehouse: Warehouse | None = None

    @property
    def warehouse(self) -> Warehouse:
        if self._warehouse is None:
            raise ResetNeeded("call reset() first")
        return self._warehouse

    def start(self, seed: int | None) -> int:
        """Begin an episode and return its seed. Without one, it follows from the last that was given."""
        if seed is None:
            seed = int(self._seeds.integers(2**32, 2**63))  # clear of the seeds that people type
        else:
            check_integer("seed", seed, 0)
            self._seeds = np.random.default_rng(seed)
        self._warehouse = Warehouse(self.scenario, int(seed))
        return int(seed)


class Viewable:
    metadata: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 15}  # noqa: RUF012

    def __init__(self, episodes: Episodes, render_mode: str | None) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self._episodes, self.scenario = episodes, episodes.scenario
        self.render_mode: str | None = render_mode
        self._window = Window(self.metadata["render_fps"])

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        obs = self._episodes.warehouse.observe()
        if self.render_mode == "ansi":
            return as_text(obs)
        return np.array(draw(obs)) if self.render_mode == "rgb_array" else self._window.show(draw(obs))

    def close(self) -> None:
        self._window.close()

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()
