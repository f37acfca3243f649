"""The classic benchmark of Ma, Li, Kumar and Koenig (AAMAS 2017), on the user's copy of its instances."""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import m2m_policies
from m2m_baselines.evaluation.policy_specs import PolicySpec, split_options
from m2m_baselines.evaluation.provenance import digest
from m2m_baselines.evaluation.results import ResultSet
from m2m_baselines.evaluation.sweep import distinct, run_sweep
from m2m_baselines.suites.paper import CLASSIC_ALLOCATORS
from m2m_env.errors import InputError
from m2m_env.scenario import Scenario
from m2m_policies.registry import DEFAULT_PLANNER, SELF_PLANNING

POLICIES = (
    *SELF_PLANNING,
    "lns-pbs,planner=pbs-complete",
    "lns-pbs",
    *CLASSIC_ALLOCATORS,
    *("nearest", "m2m", "flow", "m2m-plus", "learned", "ppo"),
)
_PLACES = (".", "small", "Instances/small")
_MAP = re.compile(r"kiva-(\d+)-500-5\.map")
_TASKS = re.compile(r"kiva-(\d+(?:\.\d+)?)\.task")


@dataclass(frozen=True)
class Instance:
    rate: float  # tasks a step
    robots: int
    layout: Path
    tasks: Path

    @property
    def name(self) -> str:
        return f"{self.rate:g} a step, {self.robots} robots"


def find_instances(folder: Path) -> list[Instance]:
    """Every map with every task list, by rate and then by fleet. A part of the 35 will do."""
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder; give the one that holds the kiva instances")
    for place in _PLACES:
        paths = sorted((folder / place).glob("kiva-*"))
        maps = {int(found[1]): path for path in paths if (found := _MAP.fullmatch(path.name))}
        lists = {float(found[1]): path for path in paths if (found := _TASKS.fullmatch(path.name))}
        if maps and lists:
            return [Instance(r, n, maps[n], lists[r]) for r in sorted(lists) for n in sorted(maps)]
    raise InputError(
        f"{folder} has no maps like kiva-10-500-5.map beside task lists like kiva-0.2.task, and nor have its folders "
        "small and Instances/small; they are in github.com/ct2034/cobra"
    )


def middle_fleet(instances: list[Instance]) -> list[Instance]:
    fleets = sorted({instance.robots for instance in instances})
    return [instance for instance in instances if instance.robots == fleets[len(fleets) // 2]]


def run_kiva(
    instances: list[Instance],
    policies: Iterable[str],
    seeds: int,
    progress: Callable[[int, int], None],
    **options: Any,
) -> ResultSet:
    """Run one sweep for each task list, because the offline method has to be given that list."""
    names = list(policies)
    scenarios = {each.name: Scenario(each.layout, tasks=each.tasks) for each in instances}
    total, sweeps = len(instances) * len(names) * seeds, list[ResultSet]()
    for tasks in dict.fromkeys(instance.tasks for instance in instances):
        before = sum(len(sweep.episodes) + len(sweep.failures) for sweep in sweeps)
        sweeps.append(
            run_sweep(
                {
                    label: _policy_spec(name, tasks)
                    for label, name in zip(distinct(names), names, strict=True)
                },
                {each.name: scenarios[each.name] for each in instances if each.tasks == tasks},
                seeds,
                {},
                progress=functools.partial(_report, progress, before, total),
                **options,
            )
        )
    return _joined(sweeps)


def _report(progress: Callable[[int, int], None], before: int, total: int, done: int, _: int) -> None:
    progress(before + done, total)


def _policy_spec(text: str, tasks: Path) -> PolicySpec | str:
    """The policy for one task list. A method that plans for itself does not get the sweep's planner."""
    name, options = split_options(text)
    if name == "ta-hybrid":
        given = functools.partial(m2m_policies.make, name, **options | {"tasks": tasks.resolve()})
        return PolicySpec.of(given, DEFAULT_PLANNER)
    return PolicySpec.of(text, DEFAULT_PLANNER) if name in SELF_PLANNING else text


def _joined(sweeps: list[ResultSet]) -> ResultSet:
    return ResultSet(
        policies={
            label: {**facts, "digest": digest(*(sweep.policies[label]["digest"] for sweep in sweeps))}
            for label, facts in sweeps[0].policies.items()
        },
        scenarios={name: settings for sweep in sweeps for name, settings in sweep.scenarios.items()},
        seeds=sweeps[0].seeds,
        libraries=sweeps[0].libraries,
        episodes=[episode for sweep in sweeps for episode in sweep.episodes],
        failures=[failure for sweep in sweeps for failure in sweep.failures],
    )
