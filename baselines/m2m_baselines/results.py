"""The outcome of a comparison."""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from m2m_baselines.episodes import Episode
from m2m_baselines.statistics import Summary, summarise
from m2m_baselines.storage import read_json, write_json
from m2m_env.errors import InputError, check_choice
from m2m_env.outputs import write_atomically


@dataclass(frozen=True)
class Failure:
    policy: str
    scenario: str
    seed: int
    error: str


@dataclass(frozen=True)
class Results:
    """Every episode, and what it takes to repeat them. `print(results)` gives the table."""

    policies: dict[str, dict[str, str]]
    scenarios: dict[str, dict[str, Any]]
    seeds: list[int]
    libraries: dict[str, str]
    episodes: list[Episode]
    failures: list[Failure]

    def episodes_of(self, policy: str, scenario: str | None = None) -> list[Episode]:
        """`scenario` may be left out if there is only one."""
        if scenario is None and len(self.scenarios) > 1:
            raise InputError(f"name a scenario; choose from: {', '.join(self.scenarios)}")
        scenario = next(iter(self.scenarios)) if scenario is None else scenario
        check_choice("policy", policy, self.policies)
        check_choice("scenario", scenario, self.scenarios)
        return [
            episode for episode in self.episodes if (episode.policy, episode.scenario) == (policy, scenario)
        ]

    def values(
        self, policy: str, scenario: str | None = None, measure: str = "throughput"
    ) -> dict[int, float]:
        """A measure by seed, where it is defined."""
        found = {}
        for episode in self.episodes_of(policy, scenario):
            measures = {**episode.measures, **episode.timing}
            check_choice("measure", measure, measures)
            if measures[measure] is not None:
                found[episode.seed] = measures[measure]
        return found

    def summary(
        self, policy: str, scenario: str | None = None, measure: str = "throughput"
    ) -> Summary | None:
        """None if no episode has the measure."""
        return summarise(list(self.values(policy, scenario, measure).values()))

    def difference(
        self, policy: str, other: str, scenario: str | None = None, measure: str = "throughput"
    ) -> Summary | None:
        """`policy` minus `other`, paired by seed."""
        ours, theirs = self.values(policy, scenario, measure), self.values(other, scenario, measure)
        return summarise([ours[seed] - theirs[seed] for seed in ours if seed in theirs])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, episodes.csv, summary.csv, differences.csv and throughput.png."""
        from m2m_baselines import plots, tables

        sheets = {"summary": tables.summary_rows(self), "differences": tables.difference_rows(self)}
        write_json(Path(folder, "results.json"), "m2m-results", {**dataclasses.asdict(self), **sheets})
        for name, rows in {**sheets, "episodes": tables.episode_rows(self)}.items():
            write_atomically(Path(folder, f"{name}.csv"), tables.csv_bytes(rows))
        write_atomically(Path(folder, "throughput.png"), plots.throughput_png(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Results":
        """Read a results.json, or the folder that holds one."""
        file = Path(path, "results.json") if Path(path).is_dir() else path
        content = read_json(file, "m2m-results")
        try:
            fields = {field.name: content[field.name] for field in dataclasses.fields(cls)}
            fields["episodes"] = [Episode(**episode) for episode in fields["episodes"]]
            fields["failures"] = [Failure(**failure) for failure in fields["failures"]]
        except (KeyError, TypeError) as error:
            raise InputError(f"{file} is damaged: {error!r}") from None
        return cls(**fields)

    def __str__(self) -> str:
        from m2m_baselines import tables

        return tables.as_text(tables.results_tables(self))
