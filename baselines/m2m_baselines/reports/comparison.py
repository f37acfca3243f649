"""A sweep, with findings that print and save themselves."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import Failure, Findings
from m2m_baselines.evaluation.storage import read_json, write_json
from m2m_baselines.evaluation.sweep import run_sweep
from m2m_baselines.reports import tables
from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import write_atomically


def save_data(results: Findings, folder: str | os.PathLike[str]) -> None:
    """Write results.json, episodes.csv, summary.csv and differences.csv."""
    sheets = {"summary": tables.summary_rows(results), "differences": tables.difference_rows(results)}
    write_json(Path(folder, "results.json"), "m2m-results", {**dataclasses.asdict(results), **sheets})
    for name, rows in {**sheets, "episodes": tables.episode_rows(results)}.items():
        write_atomically(Path(folder, f"{name}.csv"), tables.csv_bytes(tables.with_settings(results, rows)))


class Results(Findings):
    """Every episode, and what it takes to repeat them. `print(results)` gives the table."""

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, episodes.csv, summary.csv, differences.csv and throughput.png."""
        # matplotlib is slow to import, and most commands draw nothing.
        from m2m_baselines.reports import plots

        save_data(self, folder)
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
        shown = tables.results_tables(self)
        shown.renderables.extend(tables.plain(f"warning: {line}") for line in self.warning_lines())
        return tables.as_text(shown)


def compare(
    policies: Iterable[Any] | Mapping[str, Any],
    scenarios: Any = None,
    seeds: int | Iterable[int] = 10,
    *,
    planner: str = "pbs",
    folder: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Results:
    """Run every policy on every scenario with the same seeds.

    A policy is a name such as `"m2m,iterations=0"`, `"module:name"`, or your own allocator, policy,
    class or function. A scenario is a `Scenario`, a TOML file, a benchmark scenario or a built-in
    layout; `settings` override each. Pass dicts to choose the labels. `seeds=10` means 0 to 9.

    With a `folder`, each finished episode is saved there and is not run again. `workers=1` stays in
    this process, None uses every core, and `scheduler` is the address of a Dask cluster. `progress`
    is called with the episodes finished and their total.
    """
    findings = run_sweep(
        policies,
        scenarios,
        seeds,
        settings,
        planner=planner,
        folder=folder,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    for line in findings.warning_lines():
        warn(line)
    return Results(**vars(findings))


def evaluate(policy: Any, scenarios: Any = None, seeds: int | Iterable[int] = 10, **options: Any) -> Results:
    """`compare`, for one policy."""
    return compare([policy], scenarios, seeds, **options)
