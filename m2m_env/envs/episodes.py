"""Starting episodes: seeds, and the options of `reset`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from m2m_env.errors import InputError, UnknownKeywordError, check_integer, unknown, warn
from m2m_env.scenario import Scenario, ScenarioLike
from m2m_env.sim.warehouse import Warehouse, Watchers

Options = Mapping[str, Any] | None


def read_scenario(scenario: ScenarioLike, settings: Mapping[str, Any], *keywords: str) -> Scenario:
    """The scenario of an env that has these `keywords` of its own."""
    known = [*Scenario.setting_names(), "scenario", "render_mode", *keywords]
    for name in settings:
        if name not in known:
            # TorchRL looks for Python's own words.
            raise UnknownKeywordError(
                f"unexpected keyword argument {name!r}: {unknown('setting', name, known)}"
            )
    return Scenario.of(scenario, **settings)


class Episodes:
    """Starts episodes of one scenario. A seed gives the same warehouse through every environment."""

    def __init__(self, scenario: Scenario, spaces_of: Callable[[Scenario], object]) -> None:
        """`spaces_of` gives whatever in a scenario decides the environment's spaces."""
        self.scenario = self._usual = scenario
        self.spaces_of = spaces_of
        self.watchers = Watchers()
        # It is made at the first reset, so that copies of a new environment do not play the same episodes.
        self._seeds: np.random.Generator | None = None
        self._warehouse: Warehouse | None = None

    @property
    def has_started(self) -> bool:
        return self._warehouse is not None

    def check_started(self) -> Warehouse:
        if self._warehouse is None:
            raise ResetNeeded("call reset() first")
        return self._warehouse

    @property
    def warehouse(self) -> Warehouse:
        return self.check_started()

    def start(self, seed: int | None, options: Options = None) -> int:
        """Begin an episode and return its seed. Without one, it follows from the last that was given."""
        seed = None if seed is None else check_integer("seed", seed, 0)
        self.scenario = self._usual if options is None else self._with_options(options)
        if seed is not None or self._seeds is None:
            self._seeds = np.random.default_rng(seed)
        if seed is None:
            seed = int(self._seeds.integers(2**32, 2**63))  # clear of the seeds that people type
        self._warehouse = Warehouse(self.scenario, seed)
        self.watchers.show(self._warehouse)
        return seed

    def _with_options(self, options: Mapping[str, Any]) -> Scenario:
        """A key that cannot be applied is no error, because Gymnasium's checkers pass made-up ones."""
        if not isinstance(options, Mapping):
            raise InputError(f"options={options!r}, but it must be a dict of settings")
        known = Scenario.setting_names()
        for name in options:
            if name not in known:
                warn(f"reset ignores an option: {unknown('setting', name, known)}")
        settings = {name: value for name, value in options.items() if name in known}
        scenario = Scenario.of(self._usual, **settings)
        if self._keeps_spaces(scenario):
            return scenario
        scenario = self._usual
        for name, value in settings.items():
            if self._keeps_spaces(changed := Scenario.of(scenario, **{name: value})):
                scenario = changed
            else:
                warn(f"reset ignores {name}={value!r}, which would change the spaces; make a new env with it")
        return scenario

    def _keeps_spaces(self, scenario: Scenario) -> bool:
        return scenario is self._usual or self.spaces_of(scenario) == self.spaces_of(self._usual)
