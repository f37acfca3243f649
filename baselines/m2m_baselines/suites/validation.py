"""Scoring a policy during training, on scenarios and seeds that it does not train on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from m2m_baselines.evaluation.episodes import Episode, run_episode
from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_baselines.suites.training_scenarios import VALIDATION_SEEDS
from m2m_env.errors import gather_warnings
from m2m_env.sampler import ScenarioSampler
from m2m_env.scenario import Scenario

_HELD_OUT = 5
"""One in this many floors, or scenarios, is held out."""
_DRAWS = 8


def hold_out(
    source: Scenario | ScenarioSampler,
) -> tuple[Scenario | ScenarioSampler, Scenario | ScenarioSampler]:
    """What to train on, and what to validate on. With too few floors and scenarios, only the seeds differ."""
    if isinstance(source, Scenario):
        return source, source
    bases, choices = source.parts()
    if count := len(layouts := choices.get("layout", [])) // _HELD_OUT:
        first, last = (
            ScenarioSampler(bases, **choices | {"layout": part})
            for part in (layouts[:-count], layouts[-count:])
        )
        return first, last
    if count := len(bases) // _HELD_OUT:
        return ScenarioSampler(bases[:-count], **choices), ScenarioSampler(bases[-count:], **choices)
    return source, source


def cases_of(source: Scenario | ScenarioSampler) -> list[Scenario]:
    """The scenarios to validate on: a single one twice, each of a list once, or some draws from a sampler."""
    if isinstance(source, Scenario):
        return [source] * 2
    bases, choices = source.parts()
    return [source.draw(VALIDATION_SEEDS + index) for index in range(_DRAWS)] if choices else bases


def _merit(episode: Episode, scenario: Scenario) -> float:
    """An episode's result, where more is better.

    Under a fixed arrival rate it follows service time, under orders their time, and else throughput.
    """
    setup, measures = scenario.setup, episode.measures
    if scenario.order_slots:  # a policy that sends fewer items back completes fewer tasks
        return 1 / max(1.0, measures["order_time_all"] or 0)
    is_fixed = setup.has_fixed_demand and setup.last_arrival not in (0, 1)
    is_flow = is_fixed if setup.tasks is None else setup.last_arrival is not None
    return 1 / max(1.0, measures["service_time_all"] or 0) if is_flow else measures["throughput"]


class Validation:
    """A score is the geometric mean of the policy's merit over that of `nearest`, on the same seeds."""

    def __init__(self, cases: Sequence[Scenario], steps: int) -> None:
        self._cases = [Scenario.of(case, max_steps=steps) for case in cases]
        self._nearest = self._run("nearest")
        self.references = {"nearest": self._score(self._nearest), "m2m-plus": self("m2m-plus")}

    def _run(self, policy: Any) -> list[Episode]:
        policy_spec = PolicySpec.of(policy, "pbs")
        # An untrained policy often leaves work undone, and the curve shows that already.
        with gather_warnings():
            return [
                run_episode(policy_spec.build(), case, seed, (policy_spec.label, "validation"))
                for seed, case in enumerate(self._cases, VALIDATION_SEEDS)
            ]

    def __call__(self, policy: Any) -> dict[str, float]:
        return self._score(self._run(policy))

    def _score(self, episodes: list[Episode]) -> dict[str, float]:
        ours, theirs = (
            np.maximum(list(map(_merit, each, self._cases)), 1e-3) for each in (episodes, self._nearest)
        )
        return {
            "score": float(np.exp(np.log(ours / theirs).mean())),
            "throughput": float(np.mean([episode.measures["throughput"] for episode in episodes])),
            "oldest_task_age": max(episode.measures["oldest_task_age"] for episode in episodes),
        }
