"""The main round of the League of Robot Runners of 2024, on the user's copy of its instances."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from m2m_baselines.evaluation.episodes import Episode, check_fit, run_episode
from m2m_baselines.evaluation.policy_specs import PolicySpec, split_options
from m2m_baselines.evaluation.provenance import describe, digest, policy_digest
from m2m_baselines.evaluation.results import Failure
from m2m_baselines.evaluation.sweep import Trial, distinct, run_or_load
from m2m_env.envs.recorder import Recorder, check_recordable
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.errors import InputError, warn
from m2m_env.files.league_output import league_output
from m2m_env.files.outputs import check_writable, write_atomically
from m2m_env.files.text import read_text
from m2m_env.jit.clock import work_clock
from m2m_env.scenario import Scenario

MAIN_ROUND = {  # robots, steps, and the most tasks that any team finished, where we know that
    "RANDOM-01": (100, 600, 696),
    "RANDOM-02": (200, 600, 1_260),
    "RANDOM-03": (400, 800, 2_368),
    "RANDOM-04": (700, 1_000, None),
    "RANDOM-05": (800, 2_000, 3_050),
    "CITY-01": (1_500, 3_000, 8_445),
    "CITY-02": (3_000, 3_000, None),
    "GAME": (6_500, 5_000, 23_274),
    "SORTATION": (10_000, 5_000, None),
    "WAREHOUSE": (10_000, 5_000, 154_834),
}
_OTHER_STEPS = 1_000
_LARGEST_INSTANCE = 100_000
"""A larger json file is taken for the output of a run."""


@dataclass(frozen=True)
class Instance:
    name: str
    scenario: Scenario
    record: int | None  # for as many robots and steps


def find_instances(folder: Path, steps: int | None = None) -> list[Instance]:
    """Every instance in a folder and below it, smallest fleet first. An instance does not say how long it runs."""
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder; give the one that holds the League's instances")
    paths = [path for path in sorted(folder.rglob("*.[jJ][sS][oO][nN]")) if _names_a_map(path)]
    found = []
    for name, path in zip(distinct([path.stem for path in paths]), paths, strict=True):
        robots, length, record = MAIN_ROUND.get(path.stem.upper().removeprefix("MR24-"), (0, 0, None))
        try:
            scenario = Scenario.of(path, turn_time=1, max_steps=steps or length or _OTHER_STEPS)
        except InputError as error:
            warn(f"an instance is left out: {error}")
            continue
        if not (steps or length):
            warn(
                f"{path.name} is not of the main round, so it runs for {_OTHER_STEPS:,} steps; --steps changes that"
            )
        is_same = (scenario.setup.n_robots, scenario.max_steps) == (robots, length)
        found.append(Instance(name, scenario, record if is_same else None))
    if not found:
        raise InputError(
            f"{folder} has no instance of 2024, such as RANDOM-01.json; they are in "
            "github.com/MAPF-Competition/Benchmark-Archive"
        )
    return sorted(found, key=lambda instance: instance.scenario.setup.n_robots)


def _names_a_map(path: Path) -> bool:
    with contextlib.suppress(InputError, OSError):
        if path.stat().st_size <= _LARGEST_INSTANCE:
            return "mapfile" in "".join(read_text(path).lines).lower()
    return False


@dataclass(frozen=True)
class LeagueTrial(Trial):
    """A trial that also saves its recording and its output for the League, and times each step."""

    stem: Path  # of those two files

    def files(self) -> tuple[Path, Path]:
        return Path(f"{self.stem}.m2m"), Path(f"{self.stem}.json")

    def load(self) -> Episode | None:
        """A later run with other options may have replaced the files, so their sizes are compared."""
        episode = super().load()
        with contextlib.suppress(OSError):
            if episode and episode.timing.get("file_bytes") == sum(map(os.path.getsize, self.files())):
                return episode
        return None

    def play(self) -> Episode:
        env, label, clock = WarehouseEnv(self.scenario), self.policy_spec.label, [work_clock()]
        recorder = Recorder.of(
            env, f"{label} with {self.policy_spec.planner} on {self.name}, seed {self.seed}"
        )
        episode = run_episode(
            self.policy_spec.build(),
            self.scenario,
            self.seed,
            (label, self.name),
            lambda *_: clock.append(work_clock()),
            env,
        )
        # Floors outlive their episode, so this one's tables would stay in memory beside those of the next.
        env._episodes.warehouse.floor._forget_distances()
        recording, output = self.files()
        recorder.save(recording)
        write_atomically(output, league_output(recorder.to_recording()))
        later = 1000 * np.diff(clock[2:]) if len(clock) > 3 else np.zeros(1)
        timing = {
            "setup_seconds": clock[2] - clock[0],
            "step_ms": later.mean(),
            "longest_step_ms": later.max(),
        }
        timing["file_bytes"] = sum(map(os.path.getsize, self.files()))
        return dataclasses.replace(
            episode, timing=episode.timing | {key: float(each) for key, each in timing.items()}
        )


def run_league(
    instances: list[Instance],
    policy: str,
    planner: str,
    seeds: int,
    folder: Path,
    workers: int,
    progress: Callable[[int, int], None],
) -> list[Episode | Failure]:
    """Run or load every episode."""
    trials = [
        _trial(instance, policy, planner, seed, folder) for instance in instances for seed in range(seeds)
    ]
    return run_or_load(trials, workers, None, progress)


def _trial(instance: Instance, policy: str, planner: str, seed: int, folder: Path) -> LeagueTrial:
    """The allocator `league` is told how long the run is, unless its options say so."""
    (name, options), scenario = split_options(policy), instance.scenario
    horizon = f",horizon={scenario.max_steps}" * (name == "league" and "horizon" not in options)
    policy_spec = PolicySpec.of(policy + horizon, planner, policy)
    check_fit(policy_spec.build(), scenario)
    check_recordable(scenario)
    key = digest(policy_digest(policy_spec), describe(scenario), seed, instance.name)
    stem = folder / (re.sub(r" \((\d+)\)$", r"-\1", instance.name) + f"-seed-{seed}" * (seed > 0))
    trial = LeagueTrial(policy_spec, instance.name, scenario, seed, folder / "episodes" / f"{key}.json", stem)
    for path in (*trial.files(), trial.path or folder):
        check_writable(path)
    return trial
