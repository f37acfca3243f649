"""Many scenarios, of which each episode draws one."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from m2m_env.checks.values import check_keywords, is_many
from m2m_env.errors import InputError
from m2m_env.features import Feature
from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.scenario import Scenario, ScenarioLike
from m2m_env.seeding import Purpose, seeded
from m2m_env.state.sizes import Sizes, largest

_FILES = ("layout", "tasks", "s_cells", "stations", "stock", "order_slots")
"""Settings whose every value has to be tried to find the largest sizes."""
_COUNTS = ("n_robots", "pool_size", "n_skus", "relocations", "battery_steps", "turn_time")


def sizes_of(scenario: Scenario) -> Sizes:
    setup, features = scenario.setup, frozenset(scenario.setup.features)
    rows, columns = setup.layout.grid.shape
    sites = setup.layout.count(CellKind.STORAGE, *STATIONS)
    counts = setup.n_robots, setup.pool_size + scenario.relocations, setup.n_skus, scenario.max_queue
    battery = scenario.battery_steps or 0, setup.n_chargers
    errands = getattr(setup.tasks, "errands", None)
    between = max(1, int(np.diff(errands.first).max()) - 2) if errands else 0
    return Sizes(rows, columns, *counts, sites, features, frozenset(Feature) - features, *battery, between)


def _are_choices(name: str, value: Any) -> bool:
    """A list of numbers is one load profile, and only a list of those offers a choice."""
    if name == "load_profile":
        is_table = isinstance(value, np.ndarray) and value.ndim == 2
        return is_table or (is_many(value) and any(each is None or is_many(each) for each in value))
    return is_many(value)


class ScenarioSampler:
    """Many warehouses, of which an env draws one at each reset. The draw follows from the episode's seed.

    Args:
        scenarios: The scenarios to draw from, which are equally likely. None is the default one.
        **settings: Arguments of `Scenario`. Of a list, tuple or range, one value is drawn. Any other value holds for
            every draw, and so does one `load_profile`; give a list of those to draw from them.

    Example:
        >>> sampler = m2m_env.ScenarioSampler(layout=["open", "restricted"], n_robots=range(10, 21))
        >>> 10 <= sampler.draw(3).n_robots <= 20
        True
    """

    def __init__(self, scenarios: ScenarioLike | Sequence[ScenarioLike] = None, **settings: Any) -> None:
        check_keywords("setting", settings, Scenario.setting_names())
        bases: Any = scenarios if is_many(scenarios) else [scenarios]
        self._choices = {
            name: list(values) for name, values in settings.items() if _are_choices(name, values)
        }
        fixed = {name: value for name, value in settings.items() if name not in self._choices}
        for name, values in {"scenarios": bases, **self._choices}.items():
            if len(values) == 0:
                raise InputError(f"{name} is empty, so there is nothing to draw")
        first = {name: values[0] for name, values in self._choices.items()}
        self._bases = [Scenario.of(base, **fixed, **first) for base in bases]
        # Each value is checked now, so that a bad one does not end a run hours later.
        tried = [sizes_of(scenario) for scenario in self.extremes()]
        if len(queues := {sizes.queue for sizes in tried}) > 1:
            raise InputError(
                f"the scenarios have max_queue {sorted(queues)}, but they must all have the same"
            )
        self.sizes = largest(tried)

    def extremes(self) -> Iterator[Scenario]:
        """Scenarios that cover every value between them, and every floor with the largest fleet, pool and stock."""
        choices, axes = self._choices, {}
        for name, values in choices.items():
            if name in _FILES:
                axes[name] = values
                continue
            yield from (Scenario.of(self._bases[0], **{name: value}) for value in values)
            if name in _COUNTS:
                numbers = sorted(value for value in values if value is not None)
                axes[name] = numbers[-1:] + [None] * (len(numbers) < len(values))
        for base, *values in itertools.product(self._bases, *axes.values()):
            yield Scenario.of(base, **dict(zip(axes, values, strict=True)))

    def draw(self, seed: int) -> Scenario:
        """The scenario of one episode.

        Args:
            seed: The episode's seed.
        """
        rng = np.random.default_rng(seeded(seed, Purpose.SCENARIO))
        base = self._bases[rng.integers(len(self._bases))]
        return Scenario.of(
            base, **{name: values[rng.integers(len(values))] for name, values in self._choices.items()}
        )

    def parts(self) -> tuple[list[Scenario], dict[str, list[Any]]]:
        """The scenarios, and the values of each setting that is drawn."""
        return list(self._bases), dict(self._choices)


Scenarios: TypeAlias = ScenarioLike | Sequence[ScenarioLike] | ScenarioSampler
"""What an environment takes."""


def read_scenarios(scenarios: Scenarios, **settings: Any) -> Scenario | ScenarioSampler:
    """`settings` hold for every scenario, even where a sampler would draw them."""
    if isinstance(scenarios, ScenarioSampler):
        bases, choices = scenarios.parts()
        return ScenarioSampler(bases, **{**choices, **settings}) if settings else scenarios
    if is_many(scenarios):
        return ScenarioSampler(scenarios, **settings)
    return Scenario.of(scenarios, **settings)  # type: ignore[arg-type]
