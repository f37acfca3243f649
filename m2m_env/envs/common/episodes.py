"""Starting episodes: seeds, and the options of `reset`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from m2m_env.checks.guard import Guard
from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError, UnknownKeywordError, unknown, warn
from m2m_env.features import check_support
from m2m_env.sampler import Scenarios, ScenarioSampler, read_scenarios, sizes_of
from m2m_env.scenario import Scenario
from m2m_env.sim.warehouse import Warehouse, Watchers
from m2m_env.state.sizes import Sizes, largest

Options = Mapping[str, Any] | None


def read_scenario(
    scenario: Scenarios, settings: Mapping[str, Any], *keywords: str
) -> Scenario | ScenarioSampler:
    """Build an env's scenario from its settings. `keywords` are the env's other arguments, for the error message."""
    known = [*Scenario.setting_names(), "scenario", "render_mode", *keywords]
    for name in settings:
        if name not in known:
            # TorchRL recognises this error by the words "unexpected keyword argument".
            raise UnknownKeywordError(
                f"unexpected keyword argument {name!r}: {unknown('setting', name, known)}"
            )
    return read_scenarios(scenario, **settings)


def warn_of_relocations(scenario: Scenario, env: str) -> None:
    """Give the warning of an env that offers only jobs that serve the demand."""
    if scenario.relocations:
        warn(
            f"relocations={scenario.relocations} has no effect in {env}, whose jobs all serve the demand; they can be "
            "chosen in Warehouse and Assign, and by the allocator= of a fleet with control='moves'"
        )


class Episodes:
    """Starts episodes of one scenario, or of a sampler's. A seed gives the same warehouse through every environment."""

    def __init__(
        self,
        source: Scenario | ScenarioSampler,
        spaces_of: Callable[[Sizes], object],
        is_padded: bool = False,
    ) -> None:
        """`spaces_of` maps sizes to whatever decides the env's spaces. A sampler's episodes are always padded."""
        self._sampler = source if isinstance(source, ScenarioSampler) else None
        self.scenario = self._usual = source.draw(0) if isinstance(source, ScenarioSampler) else source
        self.sizes = self._sampler.sizes if self._sampler else sizes_of(self._usual)
        self.is_padded = is_padded or self._sampler is not None
        self.spaces_of = spaces_of
        self.watchers = Watchers()
        # It is made at the first reset, so that copies of a new environment do not play the same episodes.
        self._seeds: np.random.Generator | None = None
        self._warehouse: Warehouse | None = None
        self.guard, self.bit = Guard(), 1  # a batch gives all its envs one guard, and each a bit of its own

    @property
    def has_started(self) -> bool:
        return self._warehouse is not None

    def check_started(self) -> Warehouse:
        if self._warehouse is None:
            raise ResetNeeded("call reset() first")
        return self._warehouse

    def check_ready(self) -> Warehouse:
        """Return the warehouse, or raise `ResetNeeded` if there is none or the last call was interrupted."""
        warehouse = self.check_started()
        if self.guard.unfinished & self.bit:
            raise ResetNeeded(
                "the last step or reset was cut short by an error or an interrupt; call reset()"
            )
        return warehouse

    def mark_unfinished(self) -> None:
        self.guard.unfinished |= self.bit

    def mark_finished(self) -> None:
        self.guard.unfinished &= ~self.bit

    @property
    def warehouse(self) -> Warehouse:
        return self.check_started()

    def start(self, seed: int | None, options: Options, *parts: object) -> int:
        """Begin an episode and return its seed. Without a seed, one follows from the last that was given.

        `parts` are the env and its planner or allocator, which must support the scenario's features. The caller calls
        `mark_finished` once it has reset those too.
        """
        seed = None if seed is None else check_integer("seed", seed, 0)
        seeds = np.random.default_rng(seed) if seed is not None or self._seeds is None else self._seeds
        if seed is None:
            seed = int(seeds.integers(2**32, 2**63))  # clear of the seeds that people type
        if self._sampler:
            self._usual = self._sampler.draw(seed)
        scenario = self._usual if options is None else self._with_options(options)
        check_support(scenario.setup.features, *parts)
        self.mark_unfinished()
        self.scenario, self._seeds = scenario, seeds
        self._warehouse = Warehouse(self.scenario, seed)
        self.watchers.show(self._warehouse)
        return seed

    def _with_options(self, options: Mapping[str, Any]) -> Scenario:
        """The scenario with the options of `reset`.

        An unusable key only warns, since Gymnasium's checkers pass such.
        """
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
        if scenario is self._usual:
            return True
        sizes = sizes_of(scenario)
        if self.is_padded:
            sizes = largest([sizes, self.sizes])._replace(queue=sizes.queue)
        return self.spaces_of(sizes) == self.spaces_of(self.sizes)
