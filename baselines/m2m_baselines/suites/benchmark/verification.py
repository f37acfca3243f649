"""Checking someone's result, by playing its episodes again."""

import json
import secrets
from collections.abc import Callable, Iterable
from typing import NamedTuple

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.policy_specs import OWN_PLANNER, PolicySpec, split_options
from m2m_baselines.evaluation.provenance import describe
from m2m_baselines.evaluation.results import Failure, ResultSet
from m2m_baselines.evaluation.sweep import Trial, run_or_load
from m2m_baselines.suites.benchmark.protocol import REFERENCE, REFERENCE_PLANNER
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError
from m2m_env.scenario import Scenario


class Check(NamedTuple):
    claimed: Episode
    found: Episode | Failure

    def difference(self) -> str | None:
        """The first measure that came out otherwise. Timing is no measure, and an older release had fewer."""
        if isinstance(self.found, Failure):
            return f"it fails here with {self.found.error}"
        for name, value in self.found.measures.items():
            if (claimed := self.claimed.measures.get(name, value)) != value:
                return f"{name} is {value} here, and {claimed} in the file"
        return None


def _policy_spec(results: ResultSet, label: str, may_import: bool) -> PolicySpec:
    """The recipe comes from the file, so code that it names is run only with the user's consent."""
    facts = results.policies[label]
    recipe = REFERENCE if label == REFERENCE else facts.get("recipe", label)
    planner = REFERENCE_PLANNER if facts["planner"] == OWN_PLANNER else facts["planner"]
    if not recipe:
        raise InputError(
            f"{label} was given as a Python object, so the file cannot say how to build it; score it as "
            "module:name, or check the other policies with --policy"
        )
    name, options = split_options(recipe)
    named = [name, planner, *map(str, options.values())]
    if not may_import and (code := next((text for text in named if ":" in text), None)):
        raise InputError(
            f"{label} would run the code {code!r}; if you have read and trust that, put it in the current folder "
            "and add --import-code"
        )
    policy_spec = PolicySpec.of(recipe, planner, label)
    policy_spec.build()
    return policy_spec


def _scenario(results: ResultSet, name: str) -> Scenario:
    scenario = Scenario.of(name)
    for setting, value in json.loads(json.dumps(describe(scenario))).items():
        if (claimed := results.scenarios[name].get(setting, value)) != value:
            raise InputError(
                f"these results ran {name} with {setting}={claimed!r}, but the suite has {value!r}"
            )
    return scenario


def play_again(
    results: ResultSet,
    labels: Iterable[str] | None,
    quick: bool,
    may_import: bool,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[Check]:
    """The episodes of some policies and of the reference. A quick check draws one seed for each scenario.

    Nothing saved is used. An episode that failed or is missing needs no check, since it scores 0.
    """
    chosen = dict.fromkeys([REFERENCE, *(labels or results.policies)])
    for label in chosen:
        check_choice("policy", label, results.policies)
    scenarios = {name: _scenario(results, name) for name in results.scenarios}
    policy_specs = {label: _policy_spec(results, label, may_import) for label in chosen}
    drawn = {name: secrets.choice(results.seeds) for name in scenarios}
    claims = [
        each
        for each in results.episodes
        if each.policy in chosen and (not quick or each.seed == drawn[each.scenario])
    ]
    trials = [
        Trial(policy_specs[each.policy], each.scenario, scenarios[each.scenario], each.seed, None)
        for each in claims
    ]
    return list(map(Check, claims, run_or_load(trials, workers, scheduler, progress)))
