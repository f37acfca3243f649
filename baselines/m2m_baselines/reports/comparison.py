"""Comparing policies, with results that print and save themselves."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.folders import check_folder, writer_of
from m2m_baselines.evaluation.results import Failure, ResultSet
from m2m_baselines.evaluation.storage import read_json, write_json
from m2m_baselines.evaluation.sweep import run_sweep
from m2m_baselines.reports import ranking, spreadsheets, tables
from m2m_baselines.reports.html_report import report_bytes
from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import write_atomically
from m2m_env.files.recording import Recording


def save_data(results: ResultSet, folder: str | os.PathLike[str]) -> None:
    """Write results.json, episodes.csv, summary.csv and differences.csv."""
    sheets = {
        "summary": spreadsheets.summary_rows(results),
        "differences": spreadsheets.difference_rows(results),
    }
    write_json(Path(folder, "results.json"), "m2m-results", {**dataclasses.asdict(results), **sheets})
    for name, rows in {**sheets, "episodes": spreadsheets.episode_rows(results)}.items():
        content = spreadsheets.csv_bytes(spreadsheets.with_settings(results, rows))
        write_atomically(Path(folder, f"{name}.csv"), content)


def check_same_kind(folder: str | os.PathLike[str], command: str, results: ResultSet) -> None:
    """A leaderboard and a comparison share the names of some files, so one must not be saved over the other."""
    if {writer_of(folder), command} == {"bench", "compare"} and Results.load(
        folder
    ).episodes != results.episodes:
        check_folder(folder, command)


def save_data_and_plot(results: ResultSet, folder: str | os.PathLike[str]) -> bytes:
    """Write the data and throughput.png, and return that picture."""
    # matplotlib is slow to import, and most commands draw nothing.
    from m2m_baselines.reports import plots

    save_data(results, folder)
    write_atomically(Path(folder, "throughput.png"), picture := plots.throughput_png(results))
    return picture


def _check_types(results: ResultSet) -> None:
    """Raise `TypeError` or `AttributeError` if a file gave a part of the results the wrong type."""
    texts = [
        *results.libraries.values(),
        *(text for facts in results.policies.values() for text in facts.values()),
    ]
    numbers = [
        value for each in results.episodes for value in (*each.measures.values(), *each.timing.values())
    ]
    for values, kind in (
        (texts, str),
        (numbers, int | float | None),
        (results.scenarios.values(), dict),
        (results.seeds, int),
    ):
        for value in values:
            if not isinstance(value, kind):
                raise TypeError(f"{value!r:.40} has the wrong type")


class Results(ResultSet):
    """Every episode of a comparison, and what it takes to repeat them. `print(results)` gives the tables.

    Args:
        policies: For each policy's label, its planner and a digest of its code and options.
        scenarios: For each scenario's label, its settings.
        seeds: The seeds that every policy ran.
        libraries: The versions of Python and of the libraries that affect results.
        episodes: Each `Episode` that ran to its end.
        failures: A `Failure` for each that did not.
    """

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        baseline: str | None = None,
        recordings: Sequence[Recording] = (),
    ) -> None:
        """Write report.html, results.json, episodes.csv, summary.csv, differences.csv and throughput.png.

        Args:
            folder: Where to write them. It is made if it does not exist.
            baseline: The policy from which the report takes differences. None means `nearest`, or else the first.
            recordings: One or two of `m2m_env.Recording`, for the report's replay.
        """
        baseline = ranking.choose_baseline(list(self.policies), baseline)
        check_same_kind(folder, "compare", self)
        parts = [part for name in self.scenarios for part in ranking.ranking_parts(self, name, baseline)]
        caption = (
            "Throughput over time. A line is the mean over seeds, and its band is one standard deviation."
        )
        plot = save_data_and_plot(self, folder), caption
        report = report_bytes(self, "Comparison of policies", parts, plot, recordings)
        write_atomically(Path(folder, "report.html"), report)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Results":
        """Read the results of any release.

        Args:
            path: A results.json, or the folder that holds one.
        """
        file = Path(path, "results.json") if Path(path).is_dir() else path
        content = read_json(file, "m2m-results")
        try:
            fields = {field.name: content[field.name] for field in dataclasses.fields(cls)}
            fields["episodes"] = [Episode(**episode) for episode in fields["episodes"]]
            fields["failures"] = [Failure(**failure) for failure in fields["failures"]]
            _check_types(results := cls(**fields))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{file} is damaged: {error!r}") from None
        return results

    def __str__(self) -> str:
        shown = ranking.results_tables(self)
        shown.renderables.extend(tables.plain(f"warning: {line}") for line in self.warning_lines())
        return tables.as_text(shown)


def with_warnings(results: ResultSet) -> Results:
    """Show the warnings of a sweep, and return it as `Results`."""
    for line in results.warning_lines():
        warn(line)
    return Results(**vars(results))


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
    """Run every policy on every scenario with the same seeds, and return the `Results`.

    Args:
        policies: A list of policies, or a dict of them by label. Each is a name such as `"m2m,iterations=0"`, the
            path of weights, `"module:name"`, or your own allocator, policy, class or function.
        scenarios: A scenario, a list of them, or a dict of them by label. Each is a `Scenario`, the path of its
            file, a benchmark scenario or a built-in layout. None is the paper's warehouse.
        seeds: The seeds, or their number, where 10 means 0 to 9.
        planner: The planner that drives every allocator, with any options, such as `"pbs,window=20"`.
        folder: Where each finished episode is saved, so that the same call does not run it again.
        workers: How many local processes to use. 1 stays in this process, and None uses every core.
        scheduler: The address of a Dask cluster to run on instead.
        progress: A function that is called with the episodes finished and their total.
        **settings: Arguments of `Scenario`, which override those of each scenario.

    Example:
        >>> results = m2m_baselines.compare(["random", "nearest"], seeds=3, max_steps=120, workers=1)
        >>> results.difference("nearest", "random").low > 0
        True
    """
    results = run_sweep(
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
    return with_warnings(results)


def evaluate(policy: Any, scenarios: Any = None, seeds: int | Iterable[int] = 10, **options: Any) -> Results:
    """Run one policy, and return the `Results`.

    Args:
        policy: One policy, in any form that `compare` takes.
        scenarios: As for `compare`.
        seeds: As for `compare`.
        **options: Any other argument of `compare`.

    Example:
        >>> m2m_baselines.evaluate("nearest", seeds=2, max_steps=60, workers=1).summary("nearest").n
        2
    """
    return compare([policy], scenarios, seeds, **options)
